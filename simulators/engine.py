"""The one way into the world, so that every input is logged and can be replayed."""

import json
import logging
import threading
import time
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from simulators.actions import Actions
from simulators.faults import Schedule
from simulators.instruments import build_instruments
from simulators.instruments.base import Instrument
from simulators.journal import Entry, Journal
from simulators.spec import LabSpec
from simulators.world.core import Core
from simulators.world.plant import Plant

_LOG = logging.getLogger(__name__)


class Engine:
    def __init__(self, spec: LabSpec, seed: int, virtual: bool, state_dir: Path | None) -> None:
        self.lock = threading.RLock()
        self.core = Core(seed, time.time())
        self.plant = Plant(self.core, spec)
        self.instruments = build_instruments(spec, self.plant)
        self.schedule = Schedule(self.plant, self.instruments)
        self.actions = Actions(self.plant, self.schedule)
        self._numbered = [self.instruments[name] for name in sorted(self.instruments)]
        self._numbers = {each: b"%d" % number for number, each in enumerate(self._numbered)}
        self._logged_s = 0.0
        self._unsaved = False
        self._real_origin_s: float | None = None
        self._journal: Journal | None = None
        if state_dir is not None:
            self._resume(Journal(state_dir, _identity(spec, seed)))
        if not virtual:
            # Like hardware, the lab went on while nobody was looking.
            elapsed_s = max(self.core.now_s, time.time() - self.core.epoch_s)
            self._real_origin_s = time.monotonic() - elapsed_s

    def _resume(self, journal: Journal) -> None:
        if found := journal.read():
            try:
                self._restore(*found)
            except (ValueError, LookupError, TypeError, AttributeError) as error:
                raise journal.refusal("is damaged") from error
        self._journal = journal
        self.snapshot()

    def _restore(self, world: dict[str, Any], log: list[Entry]) -> None:
        self.core.restore(world["core"])
        self.core.expect(0.0)
        self.plant.restore(world["plant"])
        self.schedule.restore(world["schedule"])
        for instrument, state in zip(self._numbered, world["instruments"], strict=True):
            instrument.restore(state)
        self._logged_s = world["logged_s"]
        for at_s, target, payload in log:
            self.core.advance(at_s)
            if target == b"hands":
                self.act(*json.loads(payload))
            elif target != b"time":
                self.execute(self._numbered[int(target)], payload)
        self.core.advance(self._logged_s)

    def snapshot(self) -> None:
        if self._journal:
            self._journal.write_snapshot(
                {
                    "plant": self.plant.save(),
                    "core": self.core.save(),
                    "schedule": self.schedule.save(),
                    "instruments": [each.save() for each in self._numbered],
                    "logged_s": self._logged_s,
                }
            )

    def _make_room(self, journal: Journal) -> None:
        """Instruments do not stop because the host's disk is full."""
        try:
            self.snapshot()
            self._unsaved = False
        except OSError as error:
            journal.postpone()
            if not self._unsaved:
                _LOG.warning(
                    "Cannot save the simulated world, so a restart may rewind it: %s", error
                )
            self._unsaved = True

    def _log(self, at_s: float, target: bytes, payload: bytes) -> None:
        if journal := self._journal:
            if journal.full:
                self._make_room(journal)
            journal.append(at_s, target, payload)

    def advance(self, to_s: float) -> None:
        if to_s > self._logged_s:
            self._log(to_s, b"time", b"")
            self._logged_s = to_s
        self.core.advance(to_s)

    def follow_real_time(self) -> None:
        if self._real_origin_s is not None:
            self.advance(time.monotonic() - self._real_origin_s)

    def execute(self, instrument: Instrument, frame: bytes) -> bytes:
        """Return the reply, which is due at the instrument's `ready_s`."""
        self._log(self.core.now_s, self._numbers[instrument], frame)
        reply = instrument.receive(frame)
        if reply and instrument.ready_s > self._logged_s:
            # A replay works this time out again, so the wait for the reply needs no entry.
            self._logged_s = instrument.ready_s
        return reply

    def act(self, action: str, arguments: list[Any]) -> Any:
        """Do one of the `Actions`. It is logged only if it was not refused."""
        with self.lock:
            self.follow_real_time()
            entry = json.dumps([action, arguments], allow_nan=False).encode()
            if self._journal and self._journal.full:
                self._make_room(self._journal)
            result = getattr(self.actions, action)(*arguments)
            if self._journal:
                self._journal.append(self.core.now_s, b"hands", entry)
            return result

    def close(self) -> None:
        if self._journal:
            self._journal.close()
            self._journal = None


def _given(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Without what is unset, so that a later version may add optional fields."""
    return {name: value for name, value in fields.items() if value is not None}


def _identity(spec: LabSpec, seed: int) -> dict[str, Any]:
    """What must stay the same on resuming. Ports may change."""
    return {
        "seed": seed,
        "instruments": {
            each.name: _given(vars(each) | {"port": None, "options": _given(each.options)})
            for each in spec.instruments
        },
        "racks": {each.name: _given(asdict(each)) for each in spec.racks},
    }
