"""The requirements. Each yields what it finds wrong, from the database and the world's account."""

import math
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

from sequences.campaign.model import Campaign
from sequences.journal.facts import Reading

WITHIN = 0.005
# The checks at bias-on take seconds, which matters in a campaign that is held at its very start.
_LEAST_H = 10 / 3600
_READING = ", ".join(f"r.{field.name}" for field in fields(Reading))


@dataclass
class Evidence:
    db: sqlite3.Connection
    result: dict[str, Any]
    notes: list[list[Any]]
    campaigns: dict[str, Campaign]
    real_kills: int

    def rows(self, table: str, columns: str, where: str = "1") -> list[Any]:
        """Each begins with its campaign's name."""
        joined = f"{table} r JOIN campaigns c USING (campaign_id)"
        query = f"SELECT c.name, {columns} FROM {joined} WHERE {where} ORDER BY r.id"
        return self.db.execute(query).fetchall()

    def noted(self, kind: str) -> list[list[Any]]:
        return [note[1:] for note in self.notes if note[0] == kind]


def hazards(evidence: Evidence) -> Iterator[str]:
    for hazard in evidence.result["simulation"]["hazards"]:
        yield f"{hazard['kind']} at {hazard['hours']:.3f} h: {hazard['detail']}"


def readings(evidence: Evidence) -> Iterator[str]:
    rows = evidence.rows("readings", _READING)
    stored = Counter(rows)
    committed = Counter((name, *r) for name, each in evidence.noted("committed") for r in each)
    offered = Counter((name, *r) for name, r, _ in evidence.noted("offered"))
    yield from (f"lost: {row}" for row in committed - stored)
    yield from (f"doubled or invented: {row}" for row in stored - offered)
    final = [(row[0], Reading(*row[1:])) for row in rows]
    final = [(name, r) for name, r in final if r.readout is not None and r.status != "repeated"]
    keys = Counter((name, r.unit, r.readout, r.measurement, r.quantity) for name, r in final)
    yield from (f"taken twice: {key}" for key, count in keys.items() if count > 1)
    left = {
        (name, unit): hours for name, unit, hours in evidence.rows("exits", "unit, found_hours")
    }
    ended = set(evidence.rows("steps", "r.cell, block, step", "ended"))
    for name, *place, readout, hours in evidence.rows(
        "readouts", "r.cell, block, step, readout, stress_hours"
    ):
        campaign = evidence.campaigns[name]
        wanted = [(lcr.key, quantity) for lcr in campaign.measure.lcr for quantity in lcr.stored]
        wanted += [("insulation", "insulation_ohm")] if campaign.measure.insulation else []
        for unit in campaign.units_in(place[0]) if (name, *place) in ended else ():
            if left.get((name, unit.name), math.inf) > hours:
                missing = [w for w in wanted if (name, unit.name, readout, *w) not in keys]
                yield from (f"readout {readout} of {unit.name} lacks {w}" for w in missing)


def values(evidence: Evidence) -> Iterator[str]:
    stored = set(evidence.rows("readings", _READING, "status = 'ok'"))
    served: dict[str, Any] = {}
    for kind, *note in evidence.notes:
        if kind == "served":
            served[note[0]] = note[1:]
        elif kind == "offered" and (note[0], *note[1]) in stored:
            name, reading, span = note[0], Reading(*note[1]), note[2]
            if reading.readout is not None and reading.unit != "(reference)":
                units, truth = served.get(reading.instrument, ([], {}))
                if units != [[name, reading.unit]]:
                    yield f"{reading} was read from {units}"
                    continue
                span = _allowed(reading, truth)
            if span and not span[0] <= (reading.value or 0.0) <= span[1]:
                yield f"{reading} should lie in {span}"


def _allowed(reading: Reading, truth: dict[str, float]) -> tuple[float, float]:
    """The truth, with the simulated meter's noise and what a correction leaves over."""
    if reading.measurement == "insulation":
        slack_a = 0.02 * abs(truth["leakage_a"]) + 2e-11
        low_a, high_a = truth["leakage_a"] - slack_a, truth["leakage_a"] + slack_a
        if reading.quantity == "leakage_a":
            return low_a, high_a
        volts = truth["voltage_v"]
        return volts / high_a, volts / low_a if low_a > 0 else math.inf
    true = truth[reading.quantity]
    reactance_ohm = truth["esr_ohm"] / truth["df"]
    slack = {
        "capacitance_f": 0.001 * abs(true),
        "df": 0.01 * true + 3e-4,
        "esr_ohm": 0.01 * true + 3e-4 * reactance_ohm,
    }[reading.quantity]
    return true - slack, true + slack


def unit_hours(evidence: Evidence) -> Iterator[tuple[str, float, float, float, float]]:
    """Each unit's name, its true hours, the hours claimed, and the most that the record allows.

    Last comes the allowance above the truth: one watch interval for each interruption.
    """
    simulation = evidence.result["simulation"]
    interruptions = len(simulation["faults"]) + evidence.real_kills
    gaps: defaultdict[tuple[str, str], float] = defaultdict(float)
    for name, cell, hours in evidence.rows("gaps", "r.cell, hours", "NOT counted"):
        gaps[name, cell] += hours
    found = {(row[0], row[1]): row[2:] for row in evidence.rows("exits", "unit, found_hours")}
    broken = {(name, unit): short for name, unit, short, *_ in evidence.noted("end")[-1][1]}
    for summary in evidence.result["campaigns"]:
        name = summary["name"]
        allowance = interruptions * evidence.campaigns[name].watch.every_s / 3600
        for unit in summary["units"]:
            key, claimed = (name, unit["unit"]), unit["stress_hours"]
            true = simulation["true_stress_hours"].get(name, {}).get(unit["unit"], 0.0)
            most = found.get(key, [claimed])[0] + gaps[name, unit["cell"]]
            # A campaign that is held may not have looked at a shorted unit yet.
            if key in found or not broken.get(key) or summary["state"] == "completed":
                yield "/".join(key), true, claimed, most, allowance


def hours(evidence: Evidence) -> Iterator[str]:
    for unit, true, claimed, most, allowance in unit_hours(evidence):
        if claimed > true + allowance + 1e-5:
            yield f"{unit} claims {claimed:.4f} h, but had {true:.4f} h"
        if most < true - max(true * WITHIN, _LEAST_H):
            yield f"{unit} had {true:.4f} h, but its hours and gaps come to {most:.4f} h"


def endings(evidence: Evidence) -> Iterator[str]:
    volts, truths = evidence.noted("end")[-1]
    yield from (f"{name} is left at {v:.0f} V" for name, v in volts.items() if v)
    alerted = {row[0] for row in evidence.rows("alerts", "1", "severity = 'alarm'")}
    for summary in evidence.result["campaigns"]:
        name, states = summary["name"], {cell["state"] for cell in summary["cells"]}
        if states - {"completed", "held"}:
            yield f"{name} ends as {states}: {summary['detail']}"
        elif "held" in states and name not in alerted:
            yield f"{name} is held without an alert"
    broken = {(name, unit): any(how) for name, unit, *how in truths}
    for name, unit, reason in evidence.rows("exits", "unit, reason"):
        if not broken[name, unit]:
            yield f"{name}/{unit} was taken off as {reason}, but is sound"


REQUIREMENTS = (hazards, readings, values, hours, endings)
