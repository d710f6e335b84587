"""Keeps the envelopes up to date, on a thread of its own. `history` reads them."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import TYPE_CHECKING

from bench.errors import BadInput, RunFailed
from bench.store import tables
from bench.store.campaigns import StoredCampaign, stored_campaigns
from bench.store.envelope_facts import Envelope
from bench.store.reader import newest
from bench.store.writer import Store
from sequences.journal.facts import ENDED

if TYPE_CHECKING:
    from bench.store.stretches import Source

_EVERY_S, _EVERY_VIRTUAL_S = 120.0, 10.0


@contextmanager
def summarising(store: Store, *, virtual: bool) -> Iterator[None]:
    stop, done = threading.Event(), set[tuple[str, str]]()

    def keep_up() -> None:
        while not stop.wait(_EVERY_VIRTUAL_S if virtual else _EVERY_S):
            # The bench itself reports a database that fails, and plots need no envelopes.
            with suppress(BadInput, RunFailed):
                build_envelopes(store, stop.is_set, done)

    thread = threading.Thread(target=keep_up, name="envelopes", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
    if virtual:
        with suppress(BadInput, RunFailed):
            build_envelopes(store, done=done)


def build_envelopes(
    store: Store,
    stopping: Callable[[], bool] = lambda: False,
    done: set[tuple[str, str]] | None = None,
) -> None:
    """Cover every row so far, but for a running cell's latest. `done` gathers ended cells."""
    done = set() if done is None else done
    with store.reader.connect() as connection:
        cells = [(c, cell) for c in stored_campaigns(connection) for cell in c.campaign.cell_names]
    for stored, cell in cells:
        while (stored.campaign_id, cell) not in done and not (stopping() or store.failure()):
            facts, ended = _next_envelopes(store, stored, cell)
            if not facts:
                done.update([(stored.campaign_id, cell)] if ended else [])
                break
            store.append(facts, stored.campaign_id, cell)


def _next_envelopes(store: Store, stored: StoredCampaign, cell: str) -> tuple[list[Envelope], bool]:
    """A batch at a time, so that neither the read nor the write holds up the bench."""
    from bench.store.stretches import SOURCES, WIDTHS_S, Source

    facts = []
    with store.reader.connect() as connection:
        state = newest(connection, tables.states, stored.campaign_id, cell)
        ended = state is not None and state.state in ENDED
        for name in SOURCES:
            source = Source(connection, stored, cell, name)
            facts += _hours(source, ended)
            for narrow_s, wide_s in pairwise(WIDTHS_S):
                uncovered = tables.envelopes.c.last_id > source.covered_id(wide_s)
                slots = source.envelopes(narrow_s, uncovered).in_slots(wide_s)
                facts += slots[:-1].facts(name, wide_s)
    return facts, ended


def _hours(source: "Source", ended: bool) -> list[Envelope]:
    import numpy as np

    from bench.store.stretches import BATCH_ROWS, FINE_S, HOUR_S, SPARSE_ROWS

    rows = next(source.batches(source.covered_id(HOUR_S)), None)
    if rows is None:
        return []
    hours = rows.in_slots(HOUR_S)
    is_full = hours.row_count.sum() == BATCH_ROWS
    fine = rows.in_slots(FINE_S)
    is_dense = (hours.row_count > SPARSE_ROWS)[np.searchsorted(hours.last_id, fine.last_id)]
    is_due = is_dense & (fine.last_id > source.covered_id(FINE_S))
    # The last hour may go on, unless it alone fills a batch or the cell has ended.
    if len(hours) > 1 if is_full else not ended:
        hours, is_due[-1] = hours[:-1], False
    return hours.facts(source.name, HOUR_S) + fine[is_due].facts(source.name, FINE_S)
