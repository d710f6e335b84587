"""The open/short corrections in force."""

from collections import defaultdict

from sqlalchemy import Connection, select

from bench.store import tables
from sequences.rack.corrections import Correction


def load_corrections(
    connection: Connection, rack: str, lcr: str, simulated: bool | None = None
) -> dict[int, list[Correction]]:
    """By position, the latest set taken with this meter.

    A simulated meter's corrections never apply to a real one, nor the other way round. Unless
    `simulated` says which it is now, it is what it was when it last answered.
    """
    table, seen = tables.corrections, tables.instruments.c
    answered = (seen.instrument == lcr) & seen.identity.is_not(None)
    if simulated is None:
        last = select(seen.simulated).where(answered).order_by(seen.id.desc()).limit(1)
        simulated = bool(connection.scalar(last))
    other_kind = select(seen.run_id).where(answered, seen.simulated != simulated)
    query = table.select().where(
        table.c.rack == rack, table.c.instrument == lcr, table.c.run_id.not_in(other_kind)
    )
    found: defaultdict[int, list[Correction]] = defaultdict(list)
    for row in connection.execute(query.order_by(table.c.id)):
        if found[row.position] and found[row.position][0].time_utc != row.time_utc:
            found[row.position].clear()
        found[row.position].append(
            Correction(
                row.frequency_hz,
                complex(row.open_conductance_s, row.open_susceptance_s),
                complex(row.short_resistance_ohm, row.short_reactance_ohm),
                row.time_utc,
            )
        )
    return dict(found)
