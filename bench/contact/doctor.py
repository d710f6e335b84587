"""Checking each instrument with queries alone."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Literal

from bench.contact.session import Session
from bench.files.bench_model import InstrumentEntry
from drivers.roles import BreakdownTester, Chamber, InstrumentError, Supply, Switch

_A_CAMPAIGN_AHEAD = timedelta(weeks=7)
_SAFE_CURE = "capbench safe switches it off"


@dataclass
class Finding:
    name: str
    model: str
    resource: str
    status: Literal["ok", "failed", "manual"] = "ok"
    identity: str | None = None
    simulated: bool = False
    state: str | None = None
    problem: str | None = None
    cure: str | None = None
    warnings: list[str] = field(default_factory=list)
    calibrated: str | None = None
    calibration_due: str | None = None


def examine(session: Session, name: str, today: date) -> Finding:
    entry, instrument = session.bench.instruments[name], session.hardware.instruments[name]
    finding = Finding(name, entry.model_name, entry.resource)
    finding.calibrated, finding.calibration_due = entry.calibration_dates
    finding.warnings += _calibration_warnings(entry, today)
    try:
        finding.identity = instrument.identify()
        if not entry.model.has_port:
            finding.status = "manual"
        elif "chamber" in entry.roles:
            _look_at_chamber(instrument, entry, finding)
        elif "supply" in entry.roles:
            _look_at_supply(instrument, entry, finding)
        elif "switch" in entry.roles:
            _look_at_relays(instrument, session, finding)
        elif "breakdown" in entry.roles:
            _look_at_tester(instrument, finding)
    except InstrumentError as error:
        finding.status, finding.problem = "failed", error.problem
        finding.cure = error.cure or "Check the model and its options in the bench file"
    finding.simulated = session.hardware.is_simulated(name, finding.identity)
    return finding


def _calibration_warnings(entry: InstrumentEntry, today: date) -> Iterator[str]:
    if due := entry.calibration_due:
        if due < today:
            yield f"its calibration ran out on {due}"
        elif due < today + _A_CAMPAIGN_AHEAD:
            yield f"its calibration runs out on {due}, before a 1000 h test would end"


def _look_at_chamber(chamber: Chamber, entry: InstrumentEntry, finding: Finding) -> None:
    climate = chamber.read_climate()
    humidity = "" if climate.humidity_pct is None else f", {climate.humidity_pct:.1f} %RH"
    running = "running" if climate.running else "stopped"
    finding.state = f"{climate.temperature_c:.1f} °C{humidity}, {running}"
    finding.warnings += [f"it warns: {warning}" for warning in climate.warnings]
    if entry.humidity_range_pct and climate.humidity_pct is None:
        finding.warnings.append("it shows no humidity; check its sensor, its wick and the options")
    if climate.alarms:
        problem = f"it reports an alarm: {'; '.join(climate.alarms)}"
        raise InstrumentError(chamber.name, problem, "Mend the cause and reset it on its panel")


def _look_at_supply(supply: Supply, entry: InstrumentEntry, finding: Finding) -> None:
    output = supply.read_output()
    finding.state = f"output {'on' if output.on else 'off'}, {output.voltage_v:.1f} V"
    if output.on:
        finding.warnings.append(f"ITS OUTPUT IS ON; {_SAFE_CURE}")
    if not entry.model.ratings.watchdog:
        finding.warnings.append("it has no watchdog: if this computer dies, its output stays on")
    if trips := [trip for trip in output.trips if trip != "watchdog"]:
        problem = f"its protection has tripped: {', '.join(trips)}"
        raise InstrumentError(supply.name, problem, "Mend the cause and clear it on its panel")
    if output.trips:
        finding.warnings.append("its watchdog has switched it off; the next run clears that")


def _look_at_relays(switch: Switch, session: Session, finding: Finding) -> None:
    wired = [
        channel.number
        for rack in session.bench.racks.values()
        for _, channel in (rack.relays.switched() if rack.relays else ())
        if channel.instrument == finding.name
    ]
    if wired:
        closed = ", ".join(map(str, sorted(switch.closed_relays(wired))))
        finding.state = f"{len(wired)} relays, closed: {closed or 'none'}"


def _look_at_tester(tester: BreakdownTester, finding: Finding) -> None:
    state = tester.poll()
    finding.state = state.phase
    if state.phase == "running":
        finding.warnings.append(f"A TEST IS RUNNING; {_SAFE_CURE}")
    elif state.phase == "protection":
        finding.warnings.append(f"its protection is active: {state.reason or 'see its panel'}")
