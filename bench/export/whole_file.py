"""A file that appears whole, or not at all."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from bench.errors import BadInput, RunFailed

_DATABASE_START = b"SQLite format 3\0"


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """A file that was there before stays as it is unless the new one is complete."""
    draft, opened = None, False
    try:
        _refuse_to_replace_data(path)
        # A pipe or a device cannot be swapped for a file.
        if path.is_file() or not path.exists():
            draft = path.resolve().with_name(f".capbench-{uuid.uuid4().hex[:8]}.part")
        with (draft or path).open("wb") as file:
            opened = True
            yield file
        opened = False
        if draft:
            draft.replace(path.resolve())
    except OSError as error:
        if opened:
            raise RunFailed(f"{path}: {error.strerror}; nothing was written") from None
        cure = "close it if it is open in another program, or choose another file"
        if isinstance(error, FileNotFoundError | IsADirectoryError):
            cure = "name a file in a folder that exists"
        raise BadInput(f"{path}: {error.strerror}; {cure}") from None
    finally:
        if draft:
            with suppress(OSError):
                draft.unlink()


def _refuse_to_replace_data(path: Path) -> None:
    if path.is_file():
        with path.open("rb") as file:
            is_database = file.read(len(_DATABASE_START)) == _DATABASE_START
        if is_database or path.name.endswith((".sqlite-wal", ".sqlite-shm")):
            raise BadInput(f"{path}: this is a database; choose another file")
