"""The open/short corrections in force."""

from collections import defaultdict

from sqlalchemy import Connection

from bench.store import tables
from sequences.correction import Correction


def load_corrections(connection: Connection, rack: str, lcr: str) -> dict[int, list[Correction]]:
    """By position, the latest set taken with this meter."""
    table = tables.corrections
    query = table.select().where(table.c.rack == rack, table.c.instrument == lcr)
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
