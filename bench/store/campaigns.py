"""Campaigns as they were started, and how far their cells have come."""

import json
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from sqlalchemy import ColumnElement, Connection, func, select

from bench.errors import BadInput
from bench.store import tables
from bench.store.facts import CampaignStarted
from bench.store.reader import fact_of, facts_in_cell, in_cell, newest
from sequences.campaign.model import Campaign
from sequences.campaign.schema import suggest
from sequences.journal import facts
from sequences.journal.progress import Progress
from sequences.plan.planner import Plan, make_plan


@dataclass(frozen=True)
class StoredCampaign:
    campaign_id: str
    started_utc: float
    start: CampaignStarted

    @property
    def name(self) -> str:
        return self.start.name

    @property
    def campaign(self) -> Campaign:
        return _parsed(self.start.definition)

    def plan(self, cell: str, extensions_h: tuple[float, ...] = ()) -> Plan:
        return _planned(self.start.definition, cell, extensions_h)


@lru_cache(maxsize=256)
def _parsed(definition: str) -> Campaign:
    return Campaign.model_validate(json.loads(definition))


@lru_cache(maxsize=256)
def _planned(definition: str, cell: str, extensions_h: tuple[float, ...]) -> Plan:
    return make_plan(_parsed(definition), cell, extensions_h)


def current_plan(connection: Connection, stored: StoredCampaign, cell: str) -> Plan:
    """With the extensions ordered so far."""
    return stored.plan(cell, load_orders(connection, stored, cell).extensions_h)


def load_orders(connection: Connection, stored: StoredCampaign, cell: str) -> Progress:
    """Only what people have ordered."""
    progress = Progress()
    _replay(connection, progress, facts.Order, (stored.campaign_id, cell))
    return progress


def stored_campaigns(connection: Connection) -> list[StoredCampaign]:
    query = tables.campaigns.select().order_by(tables.campaigns.c.time_utc, tables.campaigns.c.id)
    return [
        StoredCampaign(row.campaign_id, row.time_utc, fact_of(CampaignStarted, row))
        for row in connection.execute(query)
    ]


def find_campaign(connection: Connection, name: str) -> StoredCampaign:
    """By name or id; where several benches use one name, as BENCH/NAME."""
    known = stored_campaigns(connection)
    found = [c for c in known if name in (c.name, c.campaign_id, f"{c.start.bench}/{c.name}")]
    if not found:
        raise BadInput(f'there is no campaign "{name}"; {suggest(name, (c.name for c in known))}')
    if len(found) > 1:
        choices = ", ".join(f'"{c.start.bench}/{c.name}" ({c.campaign_id})' for c in found)
        raise BadInput(f'several campaigns are called "{name}"; give one of {choices}')
    return found[0]


def racks_under_stress(connection: Connection) -> set[str]:
    """By the log's last word on each cell."""
    column = tables.units.c
    cells = connection.execute(select(column.campaign_id, column.cell, column.rack).distinct())
    return {
        rack
        for campaign_id, cell, rack in cells.all()
        if (row := newest(connection, tables.conditions, campaign_id, cell)) and row.stressing
    }


def load_standing(connection: Connection, stored: StoredCampaign, cell: str) -> Progress:
    """State, hours, orders and verdicts: the progress without any readings."""
    progress, place = load_orders(connection, stored, cell), (stored.campaign_id, cell)
    _replay(connection, progress, facts.Exit, place)
    newest_kinds: tuple[type[Any], ...] = (facts.StateChange, facts.Condition, facts.StepMark)
    for kind in newest_kinds:
        if row := newest(connection, tables.TABLE_OF[kind], *place):
            progress.apply(fact_of(kind, row), row.time_utc)
    progress.assessments = _latest_assessments(connection, stored, cell)
    return progress


def load_progress(connection: Connection, stored: StoredCampaign, cell: str) -> Progress:
    """All that a resume needs. It reads the baselines and the latest readouts, not the history."""
    progress, place = load_standing(connection, stored, cell), (stored.campaign_id, cell)
    latest_assessments = dict(progress.assessments)
    _replay(
        connection, progress, facts.ReadoutBegun, place, _readouts_that_matter(connection, place)
    )
    progress.assessments = latest_assessments
    if progress.last_seen is None:
        column = tables.conditions.c
        seen = in_cell(tables.conditions, *place, ~column.stressing | (column.phase != "unseen"))
        if row := connection.execute(
            seen.order_by(None).order_by(column.id.desc()).limit(1)
        ).first():
            progress.last_seen = fact_of(facts.Condition, row), row.time_utc
    queued = in_cell(tables.states, *place, tables.states.c.state == "queued").limit(1)
    progress.had_to_queue = progress.step is None and bool(connection.execute(queued).first())
    if slot := newest(connection, tables.slots, *place):
        first = in_cell(tables.slots, *place, tables.slots.c.block == slot.block).limit(1)
        for row in (connection.execute(first).one(), slot):
            progress.apply(fact_of(facts.SlotTaken, row), row.time_utc)
    if burst := newest(connection, tables.bursts, *place):
        same_step = (tables.bursts.c.block == burst.block) & (tables.bursts.c.step == burst.step)
        _replay(connection, progress, facts.Burst, place, same_step)
    return progress


def _replay(
    connection: Connection,
    progress: Progress,
    kind: type[Any],
    place: tuple[str, str],
    *where: ColumnElement[bool],
) -> None:
    for fact in facts_in_cell(connection, kind, *place, *where):
        progress.apply(fact, 0.0)
        if isinstance(fact, facts.ReadoutBegun):
            for part in (facts.Reading, facts.Assessment):
                its_own = tables.TABLE_OF[part].c.readout == fact.readout
                _replay(connection, progress, part, place, its_own)


def _readouts_that_matter(connection: Connection, place: tuple[str, str]) -> ColumnElement[bool]:
    column = tables.readouts.c
    ends = select(func.min(column.readout), func.max(column.readout)).group_by(column.basis)
    spans = connection.execute(ends.where(column.campaign_id == place[0], column.cell == place[1]))
    return column.readout.in_({n for first, last in spans for n in (first, last - 1, last)})


def _latest_assessments(
    connection: Connection, stored: StoredCampaign, cell: str
) -> dict[str, facts.Assessment]:
    table, found = tables.assessments, {}
    for unit in stored.campaign.units_in(cell):
        mine = table.select().where(
            table.c.campaign_id == stored.campaign_id, table.c.unit == unit.name
        )
        if row := connection.execute(mine.order_by(table.c.id.desc()).limit(1)).first():
            found[unit.name] = fact_of(facts.Assessment, row)
    return found
