"""Things that go wrong, at set times."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass
from typing import Any, Literal

from simulators.instruments.base import Instrument
from simulators.kept import Kept
from simulators.world.cohort import POWERED_HOURS
from simulators.world.core import NEVER, ROOM_C
from simulators.world.plant import Plant, named

Target = Literal["instrument", "chamber", "supply", "meter", "rack", "relay", "position", "lab"]

FAULT_KINDS: dict[str, Target] = {
    "silence": "instrument",
    "late_reply": "instrument",
    "cut_off_reply": "instrument",
    "garbled_reply": "instrument",
    "closed_connection": "instrument",
    "reboot": "instrument",
    "wrong_instrument": "instrument",
    "door_open": "chamber",
    "water_empty": "chamber",
    "heater_runaway": "chamber",
    "frozen_sensor": "chamber",
    "supply_trip": "supply",
    "interlock_open": "instrument",
    "mains_failure": "lab",
    "welded_relay": "relay",
    "part_short": "position",
    "part_open": "position",
    "part_runaway": "position",
    "unstable_leakage": "position",
    "bad_contact": "position",
    "rail_open": "rack",
    "fuse_blown": "position",
    "meter_unplugged": "meter",
    "supply_switched_on": "supply",
    "steady_display": "chamber",
    "warm_room": "lab",
    "humidity_spike": "chamber",
    "self_healing_spot": "position",
    "swapped_meter": "meter",
    "dead_relay": "relay",
}
"""A relay is written `scanner:101`, a position `rack:3`; the lab needs no target."""
_BOOT_HOURS = 20 / 3600
_WARM_ROOM_C = 27.0
_LOAN_METER_GAIN = 1.03
_NEED_HUMIDITY = ("water_empty", "humidity_spike")


@dataclass(frozen=True)
class Fault:
    """With no duration it lasts until repaired, or a reboot 20 s. Damage to a part stays.

    Nobody renews a fuse that they do not know about, so only its duration ends `fuse_blown`.
    """

    kind: str
    at_hours: float
    duration_hours: float | None = None
    target: str = ""


class Schedule(Kept):
    def __init__(self, plant: Plant, instruments: Mapping[str, Instrument]) -> None:
        self.plant = plant
        self.entries: list[dict[str, Any]] = []
        self.due_s = NEVER
        self._instruments = instruments
        plant.core.add_timed(self)

    def targets(self, kind: str) -> list[str]:
        plant, sort = self.plant, named(FAULT_KINDS, kind, "kind of fault")
        match sort:
            case "relay":
                return [
                    f"{name}:{channel}"
                    for name, panel in plant.panels.items()
                    for channel in (
                        panel.path_relays() if kind == "dead_relay" else panel.wired_relays()
                    )
                ]
            case "position":
                return [
                    f"{name}:{position}"
                    for name, rack in plant.racks.items()
                    for position in range(1, rack.spec.positions + 1)
                    if rack.supply or rack.spec.pulsers or kind != "fuse_blown"
                ]
            case "instrument":
                return [name for name, each in self._instruments.items() if each.can_suffer(kind)]
            case "chamber":
                return [
                    n for n, c in plant.chambers.items() if c.humid or kind not in _NEED_HUMIDITY
                ]
            case "meter":
                roles = {name: self._instruments[name].spec.role for name in plant.meters}
                return [n for n, role in roles.items() if role == "lcr" or kind != "swapped_meter"]
            case "rack":
                return [name for name, rack in plant.racks.items() if rack.supply]
        return list(plant.supplies) if sort == "supply" else [""]

    def add(self, faults: Iterable[Fault]) -> None:
        faults = list(faults)
        for fault in faults:
            targets = self.targets(fault.kind)
            if FAULT_KINDS[fault.kind] != "lab" and fault.target not in targets:
                raise ValueError(
                    f"The fault {fault.kind!r} cannot have the target {fault.target!r}. "
                    f"Some that it can have: {', '.join(targets[:8]) or 'none in this lab'}."
                )
            if not (0 <= fault.at_hours < math.inf and (fault.duration_hours or 0) >= 0):
                raise ValueError(f"The fault {fault.kind!r} needs a time and length of 0 or more.")
        known = {Fault(*entry["fault"]) for entry in self.entries}
        for fault in dict.fromkeys(faults):
            if fault not in known:
                self.entries.append(
                    {"fault": astuple(fault), "stage": "planned", "due_s": fault.at_hours * 3600}
                )
        self._plan()

    def fired(self) -> list[Fault]:
        return [Fault(*entry["fault"]) for entry in self.entries if entry["stage"] != "planned"]

    def fire(self) -> None:
        entry = min(self.entries, key=lambda entry: entry["due_s"])
        fault = Fault(*entry["fault"])
        if entry["stage"] == "planned":
            usual_hours = _BOOT_HOURS if fault.kind == "reboot" else NEVER
            hours = usual_hours if fault.duration_hours is None else fault.duration_hours
            entry.update(stage="present", due_s=self.plant.core.now_s + hours * 3600)
            self._apply(fault, True)
        else:
            self._end(entry)
        self._plan()

    def repair(self, kind: str | None, target: str | None) -> int:
        chosen = [
            entry
            for entry, fault in self._present()
            if kind in (None, fault.kind) and target in (None, fault.target)
            if fault.kind != "fuse_blown"
        ]
        for entry in chosen:
            self._end(entry)
        self._plan()
        return len(chosen)

    def _present(self) -> list[tuple[dict[str, Any], Fault]]:
        return [(e, Fault(*e["fault"])) for e in self.entries if e["stage"] == "present"]

    def _end(self, entry: dict[str, Any]) -> None:
        entry.update(stage="over", due_s=NEVER)
        ended = Fault(*entry["fault"])
        if not any((f.kind, f.target) == (ended.kind, ended.target) for _, f in self._present()):
            self._apply(ended, False)

    def _plan(self) -> None:
        self.due_s = min((entry["due_s"] for entry in self.entries), default=NEVER)
        self.plant.core.expect(self.due_s)

    def _apply(self, fault: Fault, present: bool) -> None:
        plant, kind, target = self.plant, fault.kind, fault.target
        name, _, number = target.rpartition(":")
        match FAULT_KINDS[kind], kind:
            case "instrument", _:
                self._instruments[target].set_fault(kind, present)
            case "chamber", _:
                plant.chambers[target].set_fault(kind, present)
            case "position", _:
                self._damage(kind, name, int(number), present)
            case _, "supply_trip":
                plant.supplies[target].faulty = present
                if present:
                    plant.supplies[target].trip("over_voltage")
            case _, "supply_switched_on" if present:
                self._switch_on(target)
            case _, "meter_unplugged":
                plant.set_unplugged(target, present)
            case _, "swapped_meter":
                plant.meters[target].gain = _LOAN_METER_GAIN if present else 1.0
                self._instruments[target].set_fault(kind, present)
            case _, "rail_open":
                plant.racks[target].catch_up()
                plant.racks[target].rail_open = present
                plant.racks[target].refresh()
            case _, "welded_relay":
                plant.panels[name].set_welded(int(number), present)
            case _, "dead_relay":
                plant.panels[name].set_dead(int(number), present)
            case _, "warm_room":
                plant.set_room(_WARM_ROOM_C if present else ROOM_C)
            case _, "mains_failure":
                self._set_mains(not present)

    def _switch_on(self, name: str) -> None:
        supply, instrument = self.plant.supplies[name], self._instruments[name]
        if supply.last_setting and supply.powered and "reboot" not in instrument.link_faults:
            volts, limit_a, frequency_hz = supply.last_setting
            instrument.show_panel_setting(volts, limit_a, frequency_hz)
            supply.program(True, volts, limit_a, frequency_hz)

    def _damage(self, kind: str, rack_name: str, position: int, present: bool) -> None:
        rack = self.plant.racks[rack_name]
        rack.catch_up()
        part = rack.shelf.parts.get(position)
        if kind == "bad_contact":
            (rack.bad_contacts.add if present else rack.bad_contacts.discard)(position)
            return
        if kind == "fuse_blown":
            (rack.blown.add if present else rack.blown.discard)(position)
            if part and present and position in rack.biased:
                part.polarise(self.plant.core.now_s, 0.0)
        elif part and kind == "self_healing_spot":
            part.weak_spot = present
        elif part and present:
            part.shorted |= kind == "part_short" and not part.open
            part.open |= kind == "part_open" and not part.shorted
            part.unstable |= kind == "unstable_leakage"
            if kind == "part_runaway":
                part.runaway_hours = min(part.runaway_hours, part.total(POWERED_HOURS))
        rack.refresh()

    def _set_mains(self, on: bool) -> None:
        for pulsers in self.plant.pulsers.values():
            for pulser in pulsers:
                pulser.set_power(on)
        for supply in self.plant.supplies.values():
            supply.on = False
            supply.set_power(on)
        for chamber in self.plant.chambers.values():
            chamber.set_power(on)
        for meter in self.plant.meters.values():
            meter.source(None)
        for instrument in self._instruments.values():
            instrument.set_fault("mains_failure", not on)
