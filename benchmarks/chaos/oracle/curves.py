"""An absorption or I–V curve is whole, or says that it is not."""

from collections import defaultdict
from collections.abc import Iterator

from benchmarks.chaos.audit import CUT_SHORT
from benchmarks.chaos.oracle.case import Case


def curves(case: Case) -> Iterator[str]:
    name, points = case.described.name, case.described.curve_points
    statuses: defaultdict[tuple[str, int | None, str], list[str]] = defaultdict(list)
    for campaign, reading in case.evidence.stored_readings("status != 'repeated'"):
        if campaign == name and reading.measurement in points:
            statuses[reading.unit, reading.readout, reading.measurement].append(reading.status)
    may_be_cut = case.evidence.interruptions or case.was_ordered("abort", "all-off")
    for (unit, readout, kind), found in statuses.items():
        curve = f"the {kind} curve of {unit} at readout {readout}"
        if CUT_SHORT in found and not may_be_cut:
            yield f"{curve} was cut short with no need"
        elif CUT_SHORT not in found and len(found) != points[kind]:
            yield f"{curve} has {len(found)} of {points[kind]} points, and does not say so"
    if case.summary["state"] == "completed":
        stayed = [unit["unit"] for unit in case.units if not unit["left_test"]]
        for readout, kind in dict.fromkeys(key[1:] for key in statuses):
            missing = (unit for unit in stayed if (unit, readout, kind) not in statuses)
            yield from (f"{unit} has no {kind} curve at readout {readout}" for unit in missing)
