"""How `capbench safe` reaches a capbench that is running the same bench.

Each running one keeps a folder in the user's state folder, and looks into it for a request.
"""

import json
import shutil
import threading
import time
from collections.abc import Iterator
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from bench.files.bench_file import BenchFile, address_of
from bench.files.bench_model import SIMULATED
from bench.host.lock import state_folder
from sequences.safety.safe_state import reach_safe_state

if TYPE_CHECKING:
    from bench.station.station import Station

_KIND = "running"
_ABOUT, _LOCK, _REQUEST, _ANSWER = "about.json", "alive.lock", "request", "answer.json"
_LOOK_EVERY_S = 0.2
_ANSWER_KEPT_S = 1.0


@dataclass(frozen=True)
class Answer:
    instruments: list[str]
    held: list[str]
    unconfirmed: dict[str, str]


@dataclass(frozen=True)
class Listener:
    folder: Path
    data: str

    def ask(self, given_by: str) -> None:
        with suppress(OSError):
            (self.folder / _ANSWER).unlink(missing_ok=True)
            _put(self.folder / _REQUEST, given_by)

    def answer(self, patience_s: float) -> Answer | None:
        """One that has ended meanwhile leaves everything to the asker."""
        deadline = time.monotonic() + patience_s
        while time.monotonic() < deadline:
            alive = _is_alive(self.folder)
            with suppress(OSError, ValueError, TypeError):
                return Answer(**json.loads((self.folder / _ANSWER).read_bytes()))
            if not alive:
                return Answer([], [], {})
            time.sleep(_LOOK_EVERY_S / 4)
        return None


def listeners_of(bench_file: BenchFile) -> list[Listener]:
    """Those that run this file, or any of its real instruments."""
    found, mine = [], _marks(bench_file)
    for about in sorted(state_folder(_KIND).glob(f"*/{_ABOUT}")):
        with suppress(OSError, ValueError, KeyError):
            told = json.loads(about.read_bytes())
            if not _is_alive(about.parent):
                shutil.rmtree(about.parent)
            elif not mine.isdisjoint(told["marks"]):
                found.append(Listener(about.parent, told["data"]))
    return found


@contextmanager
def obeying_safe(station: "Station", *, virtual: bool) -> Iterator[None]:
    with ExitStack() as stack:
        folder, stop = state_folder(_KIND) / station.store.run_id, threading.Event()
        if not virtual:
            # Without a state folder the bench still runs, and `safe` goes to the instruments.
            with suppress(OSError):
                folder.mkdir(parents=True)
                stack.callback(shutil.rmtree, folder, ignore_errors=True)
                stack.enter_context(FileLock(folder / _LOCK, thread_local=False))
                marks, data = sorted(_marks(station.bench_file)), str(station.store.folder)
                _put(folder / _ABOUT, json.dumps({"marks": marks, "data": data}))
                listening = threading.Thread(target=_listen, args=[station, folder, stop])
                listening.start()
                stack.callback(listening.join)
                stack.callback(stop.set)
        yield


def _listen(station: "Station", folder: Path, stop: threading.Event) -> None:
    while not stop.wait(_LOOK_EVERY_S):
        try:
            given_by = (folder / _REQUEST).read_text("utf-8", "replace")[:80]
            (folder / _REQUEST).unlink()
        except OSError:
            continue
        _pass_on(station, folder, given_by or "a user", stop)


def _pass_on(station: "Station", folder: Path, given_by: str, stop: threading.Event) -> None:
    obeyed = station.scheduler.call(lambda: _obey(station, f"{given_by}, with capbench safe"))
    while not (obeyed.done() or stop.is_set()):
        wait([obeyed], _LOOK_EVERY_S)
    if obeyed.done() and obeyed.exception() is None:
        with suppress(OSError):
            _put(folder / _ANSWER, json.dumps(asdict(obeyed.result())))
        # A run ends once its campaigns are held, and would take the answer with it.
        time.sleep(_ANSWER_KEPT_S)


def _obey(station: "Station", given_by: str) -> Answer:
    problems = station.switch_all_off(given_by)
    # A held cell takes its own chamber to room.
    busy = {cell.rig.rack.name for cell in station.open_cells if cell.has_rack}
    problems |= reach_safe_state([r for r in station.hardware.every_rack() if r.name not in busy])
    held = sorted({cell.rig.campaign.name for cell in station.open_cells})
    return Answer(list(station.bench.instruments), held, problems)


def _marks(bench_file: BenchFile) -> set[str]:
    entries = bench_file.bench.instruments.values()
    real = {address_of(entry) for entry in entries if entry.resource not in ("", SIMULATED)}
    return {str(Path(bench_file.file.where).resolve()), *real}


def _is_alive(folder: Path) -> bool:
    try:
        if not (folder / _LOCK).exists():
            return False
        with FileLock(folder / _LOCK).acquire(timeout=0):
            return False
    except Timeout:
        return True
    except OSError:
        return False


def _put(path: Path, text: str) -> None:
    """Whole or not at all. On a full disk the file still appears, empty."""
    partial = path.with_suffix(".partial")
    partial.touch()
    with suppress(OSError):
        partial.write_text(text, "utf-8", "replace")
    partial.replace(path)
