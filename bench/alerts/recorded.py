"""Alerts that follow from stored events, states and prompts."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Connection, Row, Table, func, select

from bench.alerts.ledger import Ledger, Notice
from bench.alerts.wording import standing
from bench.results.summary import summary
from bench.store.campaigns import StoredCampaign, stored_campaigns
from bench.store.tables import answers, events, prompts, states
from sequences.journal.facts import ENDED

# These belong in the report, and are no reason to disturb anyone.
_QUIET_EVENTS = ("uncorrected", "model")
_GOOD_NEWS = ("recovered",)


class Recorded:
    def __init__(self, ledger: Ledger, run_id: str, operator_after_s: float) -> None:
        self._ledger = ledger
        self._run_id = run_id
        self._operator_after_s = operator_after_s
        self._read_to = dict(ledger.read_to)
        self._questions: dict[int, Row[Any]] = {}
        self._told: set[int] = set()
        self.campaigns: dict[str, StoredCampaign] = {}

    def read(self, connection: Connection, now: float) -> None:
        for row in self._new_rows(connection, events):
            if notice := _of_event(row):
                self._ledger.add(notice, row.time_utc, events.name, row.id)
        for row in self._new_rows(connection, states):
            self._follow_state(connection, row)
        for row in self._new_rows(connection, prompts):
            # A question of an earlier run is void: this run asks again.
            if row.run_id == self._run_id:
                self._questions[row.id] = row
        self._follow_questions(connection, now)

    def campaign(self, connection: Connection, campaign_id: str) -> StoredCampaign | None:
        if campaign_id and campaign_id not in self.campaigns:
            self.campaigns = {each.campaign_id: each for each in stored_campaigns(connection)}
        return self.campaigns.get(campaign_id)

    def _new_rows(self, connection: Connection, table: Table) -> Iterator[Row[Any]]:
        query = table.select().where(table.c.id > self._read_to.get(table.name, 0))
        for row in connection.execute(query.order_by(table.c.id)).all():
            yield row
            self._read_to[table.name] = row.id

    def _follow_state(self, connection: Connection, row: Row[Any]) -> None:
        ledger, place = self._ledger, (row.campaign_id, row.cell)
        if row.state != "held":
            holds = [e for e in ledger.open_from(states.name) if (e.campaign_id, e.cell) == place]
            ledger.close(holds, row.time_utc)
        if row.state in ENDED:
            here = [e for e in ledger.open_from(events.name) if (e.campaign_id, e.cell) == place]
            ledger.close((e for e in here if e.alert.kind == "overdue"), row.time_utc)
        if row.state == "held":
            message = f"{row.detail}. The test is held until the trip is acknowledged"
            notice: Notice | None = Notice("trip", "alarm", message, True, *place)
        elif row.state == "stopped":
            message = f"{row.detail}. The test carries on when capbench is started again"
            notice = Notice("stopped", "warning", message, False, *place)
        elif row.state == "paused":
            notice = Notice("paused", "info", row.detail, False, *place)
        else:
            notice = self._finished(connection, row) if row.state in ENDED else None
        if notice:
            ledger.add(notice, row.time_utc, states.name, row.id)

    def _finished(self, connection: Connection, row: Row[Any]) -> Notice | None:
        """Once for a campaign, when its last cell has ended."""
        stored = self.campaign(connection, row.campaign_id)
        if stored is None or stored.is_imported:
            return None
        result = summary(connection, stored)
        last = select(func.max(states.c.id)).where(states.c.campaign_id == row.campaign_id)
        if result["state"] not in ENDED or connection.scalar(last) != row.id:
            return None
        return Notice("finished", "info", standing(result), campaign_id=row.campaign_id)

    def _follow_questions(self, connection: Connection, now: float) -> None:
        """Someone who is at the bench answers in time, and gets no alert."""
        ledger = self._ledger
        for number, prompt in list(self._questions.items()):
            query = answers.select().where(answers.c.prompt_id == prompt.prompt_id)
            answer = connection.execute(query).first()
            due_utc = prompt.time_utc + self._operator_after_s
            if number not in self._told and (answer.time_utc if answer else now) >= due_utc:
                notice = Notice("operator", "warning", f"{prompt.asker}: {prompt.text}", True)
                ledger.add(notice, due_utc, prompts.name, number)
                self._told.add(number)
            if answer:
                its = [e for e in ledger.open_from(prompts.name) if e.alert.source_id == number]
                ledger.close(its, answer.time_utc, answer.given_by)
                del self._questions[number]
                self._told.discard(number)


def _of_event(row: Row[Any]) -> Notice | None:
    if row.kind in _QUIET_EVENTS or (row.severity == "info" and row.kind not in _GOOD_NEWS):
        return None
    while_held = row.message.startswith("while held")
    if row.kind == "trip" and row.cell and not while_held:
        return None  # The hold that comes with it is the alert.
    # The other units carry on by themselves.
    needs_action = row.severity == "alarm" and row.kind != "unit-failed" and not while_held
    return Notice(row.kind, row.severity, row.message, needs_action, row.campaign_id, row.cell)
