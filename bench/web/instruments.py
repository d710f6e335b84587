"""What the store knows of each instrument. None of them is asked."""

from datetime import UTC, date, datetime, timedelta
from typing import Any

from sqlalchemy import Connection, func, select

from bench.results.summary import iso_utc
from bench.station.station import Station
from bench.store.tables import instruments, runs
from bench.web.site import Site

_SOON = timedelta(days=45)


def instrument_list(site: Site, connection: Connection) -> list[dict[str, Any]]:
    found = _last_seen(connection)
    if site.control:
        station = site.control.station
        found = {
            (station.bench.name, name): _live(station, name, found.get((station.bench.name, name)))
            for name in station.bench.instruments
        }
    today = datetime.fromtimestamp(site.now(), UTC).date()
    return [
        {"bench": bench, "name": name, **facts, "calibration": _calibration(facts, today)}
        for (bench, name), facts in found.items()
    ]


def _last_seen(connection: Connection) -> dict[tuple[str, str], dict[str, Any]]:
    column = instruments.c
    with_bench = instruments.join(runs, runs.c.run_id == column.run_id)
    last = select(runs.c.bench, func.max(column.id).label("id")).select_from(with_bench)
    latest = last.group_by(runs.c.bench, column.instrument).subquery()
    query = select(runs.c.bench, instruments).select_from(
        with_bench.join(latest, (latest.c.bench == runs.c.bench) & (latest.c.id == column.id))
    )
    return {
        (row.bench, row.instrument): {
            "model": row.model,
            "identity": row.identity,
            "simulated": row.simulated,
            "state": "fault" if row.problem else "answered",
            "problem": row.problem,
            "used_by": [],
            "identified_utc": iso_utc(row.time_utc),
            "calibrated": row.calibrated,
            "calibration_due": row.calibration_due,
        }
        for row in connection.execute(query.order_by(runs.c.bench, column.instrument))
    }


def _live(station: Station, name: str, seen: dict[str, Any] | None) -> dict[str, Any]:
    entry = station.bench.instruments[name]
    users = [
        cell.rig
        for cell in station.open_cells
        if cell.has_rack and name in station.bench.racks[cell.rig.rack.name].instrument_names
    ]
    seen = seen or {"identity": None, "simulated": False, "problem": None, "identified_utc": None}
    # An instrument's error begins with its name, and is the detail of the cell that it stops.
    faults = [rig.progress.detail for rig in users if f" {name}: " in f" {rig.progress.detail}"]
    problem = next(iter(faults), None if users else seen["problem"])
    calibrated, due = entry.calibration_dates
    return seen | {
        "model": entry.model_name,
        "simulated": seen["simulated"] or name in station.hardware.simulated,
        "state": "fault" if problem else "in use" if users else "idle",
        "problem": problem,
        "used_by": [rig.name for rig in users],
        "calibrated": calibrated,
        "calibration_due": due,
    }


def _calibration(facts: dict[str, Any], today: date) -> str | None:
    if not facts["calibration_due"]:
        return None
    due = date.fromisoformat(facts["calibration_due"])
    return "overdue" if due < today else "due soon" if due < today + _SOON else "valid"
