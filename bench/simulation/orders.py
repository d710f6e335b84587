"""The orders of a fault file, which the simulated operator gives at their times."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, cast, get_args

from sqlalchemy import select

from bench.errors import BadInput
from bench.simulation.operator import NAME
from bench.station.station import Station
from bench.store import tables
from sequences.journal.facts import Event, Order, OrderKind
from sequences.waiting import Waits
from simulators import Lab

ALL_OFF = "all-off"
ORDER_KINDS: tuple[str, ...] = (*get_args(OrderKind), ALL_OFF)
# The bench's clock stands still in a suspend, so the operator looks at the lab's now and then.
_ROUND_S = 300.0
_ROUNDING_H = 1e-9


@dataclass(frozen=True)
class ScriptedOrder:
    at_hours: float
    do: str
    campaign: str | None = None
    """None for `all-off`, which concerns every campaign."""
    unit: str | None = None
    by_hours: float | None = None


class OrderGiver:
    """Keeps a list of what was given beside the saved world, so that a restart repeats nothing.

    An entry is written before its order is given, and is `sure` once the database has the order.
    After a kill between the two, the database says whether the order arrived.
    """

    def __init__(
        self, lab: Lab, station: Station, orders: Sequence[ScriptedOrder], folder: Path
    ) -> None:
        self._lab = lab
        self._station = station
        self._path = folder / "orders.json"
        self._orders: dict[str, ScriptedOrder] = {}
        alike: Counter[ScriptedOrder] = Counter()
        for order in sorted(orders, key=lambda order: order.at_hours):
            alike[order] += 1
            self._orders[_note(order, alike[order])] = order
        self._given = self._read_list()

    def attend(self) -> Waits[None]:
        clock = self._station.clock
        for note, order in self._orders.items():
            while note not in self._given:
                self._confirm()
                ahead_h = order.at_hours - self._lab.hours
                if ahead_h > _ROUNDING_H:
                    yield clock.monotonic() + min(ahead_h * 3600, _ROUND_S)
                else:
                    self._give(note, order)
        while not self._confirm():
            yield clock.monotonic() + _ROUND_S

    def has_more_for(self, campaign: str) -> bool:
        coming = (order for note, order in self._orders.items() if note not in self._given)
        return any(order.campaign in (None, campaign) for order in coming)

    def account(self) -> list[dict[str, Any]]:
        return [
            asdict(order)
            | {key: self._given.get(note, {}).get(key) for key in ("given_hours", "refused")}
            for note, order in self._orders.items()
        ]

    def _give(self, note: str, order: ScriptedOrder) -> None:
        station = self._station
        entry = self._given[note] = {"given_hours": self._lab.hours, "refused": None, "sure": False}
        self._write_list()
        try:
            if order.campaign is None:
                station.switch_all_off(NAME)
            else:
                kind = cast(OrderKind, order.do)
                given = Order(kind, NAME, note, hours=order.by_hours, unit=order.unit)
                station.order(order.campaign, given)
        except BadInput as refusal:
            entry["refused"] = str(refusal)
            stored = station.stored(order.campaign or "")
            event = Event("order-refused", "warning", f"{note}, was refused: {refusal}")
            station.store.append([event], stored.campaign_id if stored else "")

    def _confirm(self) -> bool:
        """Whether the database has all that was given."""
        doubtful = [entry for entry in self._given.values() if not entry["sure"]]
        if doubtful and self._station.store.failure() is not None:
            return False
        for entry in doubtful:
            entry["sure"] = True
        if doubtful:
            self._write_list()
        return True

    def _read_list(self) -> dict[str, dict[str, Any]]:
        if not self._path.exists():
            return {}
        with self._station.store.reader.connect() as connection:
            stored = set(connection.scalars(select(tables.orders.c.note)))
        try:
            entries = json.loads(self._path.read_bytes()).items()
            return {note: entry for note, entry in entries if entry["sure"] or note in stored}
        except (ValueError, LookupError, TypeError, AttributeError):
            raise BadInput(f"{self._path}: it is damaged; start again in an empty folder") from None

    def _write_list(self) -> None:
        draft = self._path.with_suffix(".new")
        draft.write_text(json.dumps(self._given), "ascii")
        draft.replace(self._path)


def _note(order: ScriptedOrder, number: int) -> str:
    """Goes on record with the order, and tells it from every other order of the file."""
    by = f"by {order.by_hours:g} h" if order.by_hours else None
    again = f"(number {number})" if number > 1 else None
    words = " ".join(filter(None, (order.do, order.campaign, order.unit, by, again)))
    return f"{words}, scripted for {order.at_hours:.9g} h"
