"""Fits in a process of their own, where they cannot hold the interpreter that runs the watch."""

import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from bench.signals import stop_signals
from bench.store.reader import Reader


def do_job(reader: Reader, job: str, *arguments: object) -> Any:
    """Call a function of `bench.analysis.updates` on a connection to the store."""
    from bench.analysis import updates

    with reader.connect() as connection:
        return getattr(updates, job)(connection, *arguments)


class ModelProcess:
    """Starts with its first job, and again after a crash. It ends when its input does."""

    def __init__(self, folder: Path) -> None:
        self._command = [sys.executable, "-P", "-m", __name__, str(folder)]
        self._process: subprocess.Popen[bytes] | None = None

    def do_job(self, job: str, *arguments: object) -> Any:
        pipe = subprocess.PIPE
        self._process = process = self._process or subprocess.Popen(
            self._command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
        )
        assert process.stdin
        assert process.stdout
        try:
            pickle.dump((job, *arguments), process.stdin)
            process.stdin.flush()
            result, problem = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.close()
            raise RuntimeError("its process ended") from None
        if problem is not None:
            raise RuntimeError(problem)
        return result

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            # It only reads, so nothing is lost.
            with suppress(OSError), process:
                process.kill()


def _serve(folder: Path) -> None:
    # A terminal's Ctrl-C reaches this process too; it is for the bench to answer.
    for number in stop_signals():
        signal.signal(number, signal.SIG_IGN)
    with Reader.of_folder(folder) as reader, suppress(EOFError, BrokenPipeError):
        while True:
            request = pickle.load(sys.stdin.buffer)
            try:
                reply = do_job(reader, *request), None
            except Exception as error:  # The bench records it.
                reply = None, str(error)
            pickle.dump(reply, sys.stdout.buffer)
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
