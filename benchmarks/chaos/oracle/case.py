"""One campaign of a trial: what it required, what the bench says, and what truly happened."""

from collections import defaultdict
from typing import Any, NamedTuple

from benchmarks.chaos.audit import Evidence, Reading
from benchmarks.chaos.description import Description
from benchmarks.chaos.mishaps import PASSING

Json = dict[str, Any]


class Look(NamedTuple):
    """A reading that the bench stored as good, and the part as it really was at that moment."""

    reading: Reading
    truth: Json


class Case:
    def __init__(self, described: Description, evidence: Evidence) -> None:
        name, simulation = described.name, evidence.result["simulation"]
        self.described = described
        self.evidence = evidence
        self.summary: Json = next(s for s in evidence.result["campaigns"] if s["name"] == name)
        self.units: list[Json] = self.summary["units"]
        self.exposures: Json = simulation["true_exposure"].get(name, {})
        self.faults: list[Json] = simulation["faults"]
        self.orders: list[Json] = [
            order
            for order in simulation["orders"]
            if order["campaign"] in (None, name)
            if order["given_hours"] is not None and not order["refused"]
        ]
        self.allowance_h = evidence.interruptions * described.watch_s / 3600
        """One watch interval for each fault that struck: the bench cannot see between its looks."""
        self.looks: defaultdict[str, list[Look]] = defaultdict(list)
        good = set(evidence.stored_readings("status = 'ok'"))
        for campaign, row, truth in evidence.noted("truth"):
            if campaign == name and (name, reading := Reading(*row)) in good:
                self.looks[reading.unit].append(Look(reading, truth))

    def was_ordered(self, *kinds: str) -> bool:
        return any(order["do"] in kinds for order in self.orders)

    def exposure(self, unit: Json) -> Json:
        """A unit that was never loaded has had nothing."""
        nothing = {"conditions": [], "pulses": {}, "dose_gy": 0.0}
        return dict(self.exposures.get(unit["unit"], nothing))

    def defects(self, unit: Json) -> list[str]:
        return self.evidence.defects.get((self.described.name, unit["unit"]), [])

    @property
    def all_faults_pass(self) -> bool:
        heal_by_themselves = PASSING.keys() - self.described.numbered_alarms
        return all(fault["kind"] in heal_by_themselves for fault in self.faults)

    @property
    def extension_h(self) -> float:
        """All that was ordered, also what was taken back."""
        return float(sum(order["by_hours"] for order in self.orders if order["do"] == "extend"))
