"""Whether the bench is getting on, judged by what it has recently done."""

from sqlalchemy import Connection

from bench.store.campaigns import stored_campaigns
from bench.web.present import ACTIVE, cells_now, is_open
from bench.web.site import Site
from bench.web.words import duration


def problems(site: Site, connection: Connection) -> list[dict[str, str | None]]:
    """Each has a `kind`, a `message`, and the id of its `campaign` if it has one."""
    found: list[tuple[str, str, str | None]] = []
    if site.control:
        found += [(each.kind, each.message, None) for each in site.control.troubles.values()]
    now = site.now()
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
