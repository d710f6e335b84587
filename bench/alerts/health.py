"""Troubles that leave no record of their own: a hang, and a disk that is full or nearly so."""

import shutil

from bench.alerts.ledger import Notice
from bench.station.station import Station
from sequences.supervisor.cell import Cell

STALLED_AFTER_S = 180.0
# A longer pause between two looks means that the host slept, or that a mail server was slow.
_LONGEST_LOOK_S = 30.0
# So that free space that hovers at the limit alerts once.
_DISK_RECOVERED = 1.2


class Health:
    """It only reads the station's fields, and never waits for the scheduler."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._settings = station.bench.alerts
        self._looked_at = station.clock.monotonic()
        self._turns, self._still_s = station.scheduler.turns, 0.0
        self._disk_is_low = False

    def troubles(self) -> dict[str, Notice]:
        """Those present now, each under a key that lasts as long as it does."""
        now = self._station.clock.monotonic()
        passed_s, self._looked_at = min(now - self._looked_at, _LONGEST_LOOK_S), now
        cells = self._station.open_cells
        found = {"stalled": self._stalled(passed_s, cells), "disk-low": self._disk_low()}
        found |= self._storage(cells)
        return {key: notice for key, notice in found.items() if notice}

    def _stalled(self, passed_s: float, cells: list[Cell]) -> Notice | None:
        turns = self._station.scheduler.turns
        idle = turns == 0 and not cells
        self._still_s = 0.0 if idle or turns != self._turns else self._still_s + passed_s
        self._turns = turns
        if self._still_s < STALLED_AFTER_S:
            return None
        message = (
            f"nothing has run for {self._still_s / 60:.0f} min, the safety watch included. "
            "The bias may be on. Check the bench, then restart capbench"
        )
        return Notice("stalled", "alarm", message, True)

    def _disk_low(self) -> Notice | None:
        try:
            free = shutil.disk_usage(self._station.store.folder).free
        except OSError as error:
            return Notice("disk-low", "alarm", f"the data folder is lost: {error.strerror}", True)
        limit = self._settings.disk_low_bytes * (_DISK_RECOVERED if self._disk_is_low else 1)
        self._disk_is_low = free < limit
        message = f"{free / 1e6:,.0f} MB are free for data; tests wait once the disk is full"
        return Notice("disk-low", "warning", message, True) if self._disk_is_low else None

    def _storage(self, cells: list[Cell]) -> dict[str, Notice | None]:
        failure = self._station.store.failure()
        if failure is None:
            return {}
        message = f"the database cannot be written: {failure}. Tests wait until it can"
        found: dict[str, Notice | None] = {"storage": Notice("storage", "alarm", message, True)}
        # Nor can a trip be stored now.
        for rig in (cell.rig for cell in cells if cell.rig.progress.state == "held"):
            message = f"{rig.name} is held: {rig.progress.detail}"
            found[f"held {rig.name}"] = Notice("trip", "alarm", message, True)
        return found
