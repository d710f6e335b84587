"""Keeps the world across a kill: a snapshot, and a log of every input since.

The world is deterministic, so replaying the inputs brings it back. Each is written before it
takes effect, and a line cut short by the kill is one that never did. The log is mapped into
memory, where a write outlives the process with no system call.
"""

import json
import mmap
from binascii import a2b_hex, b2a_hex
from pathlib import Path
from typing import Any

_VERSION = 1
_LEAST_LOG_BYTES = 250_000
_LONGEST_ENTRY_BYTES = 160_000
_RETRY_BYTES = 20_000
Entry = tuple[float, bytes, bytes]
"""The time, whom it was for, and what it was."""


class StateMismatch(ValueError):
    """The saved world cannot be carried on with this lab and seed."""


class Journal:
    def __init__(self, directory: Path, identity: dict[str, Any]) -> None:
        directory.mkdir(parents=True, exist_ok=True)
        self.full = False
        self._room = 0
        self.directory = directory
        self._identity = json.loads(json.dumps(identity))
        self._snapshot = directory / "world.json"
        self._generation = 0
        self._log: mmap.mmap | None = None

    def read(self) -> tuple[dict[str, Any], list[Entry]] | None:
        """The saved world and the inputs since, if there is one."""
        if not self._snapshot.exists():
            return None
        try:
            saved = json.loads(self._snapshot.read_bytes())
            if saved["version"] != _VERSION:
                raise self.refusal("was saved by another version of capbench")
            self._check(saved["identity"])
            self._generation = int(saved["generation"])
            path = self._log_path()
            written = path.read_bytes().partition(b"\0")[0] if path.exists() else b""
            lines = written.split(b"\n")[:-1]
            fields = (line.split(b" ") for line in lines)
            return saved["world"], [(float(at), to, a2b_hex(what)) for at, to, what in fields]
        except StateMismatch:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise self.refusal("is damaged") from error

    def _check(self, identity: dict[str, Any]) -> None:
        if identity["seed"] != self._identity["seed"]:
            raise self.refusal(
                f"was started with seed {identity['seed']}, not {self._identity['seed']}",
                "Use that seed, or start",
            )
        for group in ("instruments", "racks"):
            old, new = identity[group], self._identity[group]
            if changed := sorted(name for name in {*old, *new} if old.get(name) != new.get(name)):
                raise self.refusal(
                    f"was started with other {group} (changed: {', '.join(changed)})",
                    "Put the bench back as it was, or start",
                )

    def refusal(self, cause: str, cure: str = "Start") -> StateMismatch:
        return StateMismatch(
            f"The simulated world in {self.directory} {cause}. {cure} again in an empty folder."
        )

    def append(self, at_s: float, target: bytes, payload: bytes) -> None:
        line = b"%r %b %b\n" % (at_s, target, b2a_hex(payload))
        self._room -= len(line)
        self.full = self._room < 0
        if self._log is not None:
            try:
                self._log.write(line)
            except ValueError:
                # Snapshots have failed for so long that the log is used up.
                self.close()

    def postpone(self) -> None:
        self._room, self.full = _RETRY_BYTES, False

    def write_snapshot(self, world: dict[str, Any]) -> None:
        draft = self._snapshot.with_suffix(".new")
        saved = {
            "version": _VERSION,
            "identity": self._identity,
            "generation": self._generation + 1,
            "world": world,
        }
        size = draft.write_text(json.dumps(saved), "ascii")
        draft.replace(self._snapshot)
        self.close()
        self._generation += 1
        # A larger world is saved less often, so that the cost of an exchange stays the same.
        self._room = _LEAST_LOG_BYTES + 4 * size
        for old in self.directory.glob("world-*.log"):
            old.unlink()
        with self._log_path().open("w+b") as file:
            # Written out, so that a full disk is an error here and not a crash later.
            file.write(bytes(self._room + _LONGEST_ENTRY_BYTES))
            file.flush()
            self._log = mmap.mmap(file.fileno(), 0)
        self.full = False

    def close(self) -> None:
        if self._log is not None:
            self._log.close()
            self._log = None

    def _log_path(self) -> Path:
        return self.directory / f"world-{self._generation}.log"
