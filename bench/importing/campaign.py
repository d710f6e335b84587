"""Stores a file of readings as a completed campaign: all of it, or nothing."""

import hashlib
import json
import uuid
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bench import __version__
from bench.analysis import updates
from bench.analysis.worker import Analyst
from bench.errors import BadInput, RunFailed
from bench.export.csv_file import without_guard
from bench.export.rows import SIMULATED_MARK
from bench.importing.definition import definition_of, usual_frequency_hz
from bench.importing.facts import Placed, Recorder
from bench.importing.sorting import CHAMBER_BASIS, Readout, Unit, readouts_of, units_of
from bench.station.terms import first_plans, first_terms
from bench.store.campaigns import StoredCampaign, stored_campaigns
from bench.store.facts import FORMAT, IMPORTED, CampaignStarted, UnitPlaced
from bench.store.writer import Store, lock_folder
from bench.tables import Field, ReadingsFile, read_readings, read_table
from bench.tables.headings import HOURS, UNIT
from bench.tables.quantities import CHANGE, PLAIN, QUANTITIES, quantity_named
from drivers.clock import RealClock
from sequences.actions.measurements.lcr import REFERENCE_UNIT
from sequences.campaign.model import Campaign
from sequences.verdict.criteria import capacitance_change

_OPTIONS = {"name": "--name", "limits": "--limit"}


def import_readings(
    path: Path, name: str, folder: Path, limit: str | None = None, quantity: str | None = None
) -> tuple[StoredCampaign, list[str]]:
    """Returns the campaign, and notes on how the file was read that the user must see."""
    file = read_readings(path, _quantity(quantity))
    units = units_of(file)
    if not any(reading.value is not None for unit in units for reading in unit.readings):
        raise BadInput(f"{path}: it holds no values; nothing was imported")
    numbered = any(reading.readout is not None for reading in file.readings)
    readouts = readouts_of(units, numbered=numbered)
    followed = _followed(file)
    if limit and followed is None:
        raise BadInput(f"{path}: --limit is for ΔC/C, and it has no capacitance; leave that out")
    notes = [*file.notes, *(f"{file.source}: {n}" for n in _notes(file, readouts, followed))]
    kept_notes = [
        note.removeprefix(f"{file.source}: ").replace(str(path), path.name) for note in notes
    ]
    hours = max((r.hours for in_cell in readouts.values() for r in in_cell), default=0.0)
    definition = definition_of(name, units, hours, limit, [f"From {path.name}", *kept_notes])
    campaign = _validated(path, definition)
    instruments = _instruments(path) if numbered else {}
    simulated = any(text.endswith(SIMULATED_MARK) for text in instruments.values())
    instruments = {line: text.removesuffix(SIMULATED_MARK) for line, text in instruments.items()}
    started = CampaignStarted(
        name,
        IMPORTED,
        "UTC",
        __version__,
        simulated,
        json.dumps(definition),
        "",
        _hash(path),
        "",
        "",
        FORMAT,
    )
    stored = StoredCampaign(uuid.uuid4().hex, RealClock().now(), started, first_terms(campaign, ""))
    criteria = [capacitance_change(campaign)] if campaign.limits.delta_c else []
    recorder = Recorder(stored.started_utc, instruments, followed, criteria)
    _store(folder, stored, _facts(stored, file, units, readouts, recorder))
    return stored, notes


def _quantity(asked: str | None) -> str:
    if asked is None:
        return PLAIN
    if found := quantity_named(asked):
        return found[0].name
    known = ", ".join(field.name for field in QUANTITIES)
    raise BadInput(f'--quantity: "{asked}" is not known; choose from {known}')


def _followed(file: ReadingsFile) -> tuple[str, float | None] | None:
    present = {reading.quantity for reading in file.readings}
    quantity = next((name for name in ("capacitance_f", CHANGE, PLAIN) if name in present), None)
    return (quantity, usual_frequency_hz(file.readings, quantity)) if quantity else None


def _notes(
    file: ReadingsFile,
    readouts: dict[str, list[Readout]],
    followed: tuple[str, float | None] | None,
) -> Iterator[str]:
    if followed is None:
        yield "it has no capacitance, so there is no ΔC/C and no forecast."
    elif followed[0] == PLAIN:
        yield "it does not say what the values are; their change is shown as ΔC/C."
    first_h = min(reading.hours for reading in file.readings)
    if followed and followed[0] != CHANGE and first_h > 0:
        yield f"it has no reading at 0 h, so changes count from the first, at {first_h:g} h."
    if any(reading.time and not reading.time.tzinfo for reading in file.readings):
        yield "its dates name no time zone, and are kept as if they were UTC."
    if any(r.basis == CHAMBER_BASIS for in_cell in readouts.values() for r in in_cell):
        yield (
            "it has two baselines. The first is taken as one at room conditions, for readouts "
            "after recovery; the second as one at test conditions, for the others."
        )


def _validated(path: Path, definition: dict[str, Any]) -> Campaign:
    try:
        return Campaign.model_validate(definition)
    except ValidationError as error:
        first = error.errors()[0]
        place = str(first["loc"][0]) if first["loc"] else "units"
        cause = first["msg"].removeprefix("Value error, ")
        raise BadInput(f"{_OPTIONS.get(place, f'{path}: {place}')}: {cause}") from None


def _instruments(path: Path) -> dict[int, str]:
    """By line. An export says here whether its data was simulated."""
    field = Field("instrument")
    table = read_table(path, [UNIT, HOURS, Field("readout"), field])
    column = table.find(field)
    return {row.line: without_guard(table.text(row, column)) for row in table.rows}


def _hash(path: Path) -> str:
    """`book.xlsx#Name` stands for one sheet."""
    whole = path if path.exists() else path.with_name(path.name.rpartition("#")[0])
    with whole.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _facts(
    stored: StoredCampaign,
    file: ReadingsFile,
    units: list[Unit],
    readouts: dict[str, list[Readout]],
    recorder: Recorder,
) -> Iterator[Placed]:
    yield "", stored.started_utc, stored.start
    yield "", stored.started_utc, stored.terms
    for cell, plan in first_plans(stored.campaign):
        yield cell, stored.started_utc, plan
    for each in stored.campaign.units:
        yield each.cell, stored.started_utc, UnitPlaced(each.name, each.group, "", each.position)
    owner = {id(reading): (unit.cell, unit.name) for unit in units for reading in unit.readings}
    number_of = {
        id(reading): readout.number
        for in_cell in readouts.values()
        for readout in in_cell
        for own in readout.readings.values()
        for reading in own
    }
    in_time = file.readings if file.numbered else sorted(file.readings, key=lambda r: r.hours)
    for reading in in_time:
        cell, name = owner.get(id(reading)) or (units[0].cell, REFERENCE_UNIT)
        yield recorder.reading(cell, name, reading, number_of.get(id(reading), reading.readout))
    for cell, in_cell in readouts.items():
        yield from recorder.cell(cell, [unit for unit in units if unit.cell == cell], in_cell)


def _store(folder: Path, stored: StoredCampaign, facts: Iterator[Placed]) -> None:
    with ExitStack() as stack:
        stack.callback(lock_folder(folder).release)
        store = stack.enter_context(Store(folder, IMPORTED, RealClock()))
        with store.reader.connect() as connection:
            if any(other.name == stored.name for other in stored_campaigns(connection)):
                raise BadInput(
                    f'{folder}: there is a campaign "{stored.name}" already; give another --name'
                )
        store.append_placed(stored.campaign_id, facts)
        if failure := store.failure():
            raise RunFailed(f"{folder}: {failure}; nothing was imported")
        _analyse(store, stored)


def _analyse(store: Store, stored: StoredCampaign) -> None:
    """Only as of the last readout: nobody saw a forecast at the earlier ones."""
    with store.reader.connect() as connection:
        moments = updates.moments_to_analyse(connection, stored)
    for cell in stored.campaign.cell_names:
        marks = [done for moment, done in moments if moment.cell == cell and not moment.is_exit]
        store.append(marks[-2:-1], stored.campaign_id, cell)
    analyst = Analyst(store)
    try:
        analyst.update(stored)
        analyst.wait()
    finally:
        analyst.close()
