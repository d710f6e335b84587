"""One process to a bench, whichever data folder or copy of the bench file it was given."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout
from platformdirs import user_state_path

from bench.errors import RunFailed

if TYPE_CHECKING:
    from bench.files.bench_model import Bench


def state_path(kind: str, key: str) -> Path:
    """A place in this user's state folder for what belongs to no data folder."""
    return state_folder(kind) / hashlib.sha256(key.encode(errors="replace")).hexdigest()[:20]


def state_folder(kind: str) -> Path:
    chosen = os.environ.get("CAPBENCH_STATE")
    return (Path(chosen) if chosen else user_state_path("capbench", appauthor=False)) / kind


@contextmanager
def holding_bench(bench: "Bench", folder: Path) -> Iterator[None]:
    """Lock every real instrument. The system frees the locks if this process dies."""
    from bench.files.bench_file import address_of
    from bench.files.bench_model import SIMULATED

    with ExitStack() as stack:
        for name, entry in bench.instruments.items():
            if entry.resource in ("", SIMULATED):
                continue
            path = state_path("instruments", address_of(entry))
            lock = FileLock(path.with_suffix(".lock"), thread_local=False)
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                stack.enter_context(lock.acquire(timeout=0))
                path.write_text(str(folder.resolve()), encoding="utf-8", errors="replace")
            except Timeout:
                raise RunFailed(
                    f'"{name}" ({entry.resource}) is in use by another capbench{_holder(path)}; '
                    "stop that one first, or give it the campaign with capbench start"
                ) from None
            except OSError as error:
                raise RunFailed(
                    f"{path.parent}: {error.strerror}; set CAPBENCH_STATE to a writable folder"
                ) from None
        yield


def _holder(path: Path) -> str:
    with suppress(OSError):
        return f", with --data {path.read_text(encoding='utf-8')}"
    return ""
