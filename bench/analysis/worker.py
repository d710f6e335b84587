"""Runs the live models beside the campaigns, so that a slow or failed fit touches none of them."""

import threading
from concurrent.futures import ThreadPoolExecutor

from bench.store.campaigns import StoredCampaign, stored_campaigns
from bench.store.writer import Store
from sequences.facts import Event


class Analyst:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._thread = ThreadPoolExecutor(1, "life-models")
        self._closing = threading.Event()

    def update(self, stored: StoredCampaign) -> None:
        self._thread.submit(self._update, stored)

    def catch_up(self) -> None:
        """A crash may have come between a readout and its update."""
        with self._store.reader.connect() as connection:
            for stored in stored_campaigns(connection):
                self.update(stored)

    def wait(self) -> None:
        """Until every readout so far has its update."""
        self._thread.submit(lambda: None).result()

    def close(self) -> None:
        self._closing.set()
        self._thread.shutdown(cancel_futures=True)

    def _update(self, stored: StoredCampaign) -> None:
        from bench.analysis import updates

        store = self._store
        # While nothing can be stored, every try would only add to the backlog.
        if store.failure():
            return
        with store.reader.connect() as connection:
            moments = updates.moments_to_analyse(connection, stored)
        for moment in moments:
            for name, stage in updates.STAGES.items():
                if self._closing.is_set():
                    return
                try:
                    with store.reader.connect() as connection:
                        results = updates.analyse(connection, stored, moment, stage)
                except Exception as error:  # Whatever a fit does, the test goes on.
                    message = f"the {name} model failed after readout {moment.readout}: {error}"
                    store.append(
                        [Event("model", "warning", message)], stored.campaign_id, moment.cell
                    )
                    continue
                placed = ((cell, moment.time_utc, fact) for cell, fact in results)
                store.append_placed(stored.campaign_id, placed)
            mark = (moment.cell, moment.time_utc, updates.done(moment))
            store.append_placed(stored.campaign_id, [mark])
