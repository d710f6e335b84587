"""What can be taken out of the product, to show that the audit and the oracle notice."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any
from unittest.mock import patch


def _nothing(*_: object) -> Any:
    return iter(())


INTERLOCKS = {
    "discharge": ("sequences.rack.fixtures.relays.RelayFixture._drain", _nothing),
    "tolerance": ("sequences.safety.chamber_watch.ChamberWatch.is_in_band", lambda watch: True),
    "dry-ramp": ("sequences.actions.climate.DRY_PCT", 85.0),
    "second-reading": ("sequences.actions.measurements.impedance._doubt", lambda *_: None),
    "gaps": ("sequences.safety.stress_clock._SHORTEST_GAP_S", float("inf")),
    "resume": ("sequences.journal.progress.Progress._apply_reading", lambda *_: None),
}
"""By its name after `--without`: what is patched, and what takes its place."""


def removed(interlock: str | None) -> AbstractContextManager[object]:
    return patch(*INTERLOCKS[interlock]) if interlock else nullcontext()
