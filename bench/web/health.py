"""Whether the bench is getting on, judged by what it has recently done."""

from collections.abc import Iterator

from sqlalchemy import Connection

from bench.station.station import Station
from bench.store.campaigns import is_open, stored_campaigns
from bench.store.reader import in_cell
from bench.store.tables import events
from bench.web.present import ACTIVE, cells_now
from bench.web.site import Site
from bench.web.words import duration


def problems(site: Site, connection: Connection) -> list[dict[str, str | None]]:
    """Each has a `kind`, a `message`, and the id of its `campaign` if it has one."""
    found: list[tuple[str, str, str | None]] = []
    now = site.now()
    if site.control:
        found += _overdue(site.control.station, connection, now)
        found += [(each.kind, each.message, None) for each in site.control.troubles.values()]
    for stored in stored_campaigns(connection):
        for cell in cells_now(connection, stored, now) if is_open(connection, stored) else ():
            name = f"{stored.name}/{cell.cell}" if stored.campaign.cells else stored.name
            if cell.state in ("held", "stopped"):
                message = f"{name} is {cell.state}: {cell.detail}"
                found.append((cell.state, message, stored.campaign_id))
            elif cell.state in ACTIVE and cell.is_stale:
                message = f"{name} has logged nothing for {duration((cell.age_s or 0) / 3600)}"
                found.append(("stale", message, stored.campaign_id))
    return [dict(zip(("kind", "message", "campaign"), each, strict=True)) for each in found]


def _overdue(
    station: Station, connection: Connection, now: float
) -> Iterator[tuple[str, str, str]]:
    """A cell logs that it is overdue once. That holds for as long as it has not moved since."""
    for cell in station.open_cells:
        rig, still_s = cell.rig, 3600 * cell.deadline.hours
        stored = station.stored(rig.campaign.name) if still_s and not cell.at_rest else None
        if stored:
            since = (events.c.kind == "overdue", events.c.time_utc >= now - still_s)
            query = in_cell(events, stored.campaign_id, rig.cell, *since).limit(1)
            for row in connection.execute(query):
                yield "overdue", f"{rig.name}: {row.message}", stored.campaign_id
