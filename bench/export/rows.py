"""The rows of an export, read a page at a time so that memory and the open read stay small."""

from collections.abc import Iterator

from sqlalchemy import select

from bench.status import iso_utc
from bench.store.campaigns import StoredCampaign
from bench.store.reader import Reader
from bench.store.tables import readings

READING_COLUMNS = (
    "campaign",
    "unit",
    "group",
    "readout",
    "time_utc",
    "stress_hours",
    "quantity",
    "value",
    "frequency_hz",
    "status",
    "instrument",
)
_PAGE = 10_000


def reading_rows(reader: Reader, stored: StoredCampaign) -> Iterator[tuple[object, ...]]:
    group_of = {unit.name: unit.group for unit in stored.campaign.units}
    mark = " (simulated)" if stored.start.simulated else ""
    column, after = readings.c, 0
    wanted = select(column.id, *(column[name] for name in READING_COLUMNS if name in column))
    while True:
        page = wanted.where(column.campaign_id == stored.campaign_id, column.id > after)
        with reader.connect() as connection:
            rows = connection.execute(page.order_by(column.id).limit(_PAGE)).all()
        for _, unit, readout, time_utc, hours, *measured, instrument in rows:
            where = (stored.name, unit, group_of.get(unit, ""), readout)
            yield *where, iso_utc(time_utc), round(hours, 6), *measured, instrument + mark
        if len(rows) < _PAGE:
            return
        after = rows[-1].id
