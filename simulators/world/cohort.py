"""Running totals of stress, shared by all like parts of a rack, so a tick costs nothing a part."""

import math
from collections.abc import Iterable

from simulators.spec import Band, PartSpec
from simulators.world.climate import Air
from simulators.world.core import ROOM_C, ROOM_PCT
from simulators.world.kinds import KINDS, heat_factor

WEAR, TRUE_HOURS, TEST_WEAR, POWERED_HOURS, FIRST_BAND = range(5)
"""Places in a list of totals. Test wear is the wear taken during true hours. From `FIRST_BAND` on
come the hours in each of the part's bands."""

_DRY_PCT = 3.0
_UPTAKE_HOURS = 300.0


def wetness(moisture_pct: float) -> float:
    """0 when baked, 1 in balance with the room. The first traces of water do nothing."""
    return max(moisture_pct - _DRY_PCT, 0.0) / (ROOM_PCT - _DRY_PCT)


def _share_in_bands(bands: Iterable[Band], before: Air, after: Air, volts: float) -> float:
    """The share of a step spent in any band, with the air moving in a straight line."""
    spans = []
    for band in bands:
        if band.voltage_v and not band.voltage_v[0] <= volts <= band.voltage_v[1]:
            continue
        start, end = 0.0, 1.0
        for limits, first, last in (
            (band.temperature_c, before.temperature_c, after.temperature_c),
            (band.humidity_pct, before.humidity_pct, after.humidity_pct),
        ):
            if limits and first != last:
                enter, leave = sorted((limit - first) / (last - first) for limit in limits)
                start, end = max(start, enter), min(end, leave)
            elif limits and not limits[0] <= first <= limits[1]:
                end = 0.0
        spans.append((start, end))
    share = reached = 0.0
    for start, end in sorted(spans):
        if end > max(start, reached):
            share, reached = share + end - max(start, reached), end
    return share


def _share_in_each(
    bands: Iterable[Band], before: Air, after: Air, volts: float
) -> list[tuple[int, float]]:
    """By place in the totals. Here a band with no voltage is a condition without bias."""
    return [
        (place, share)
        for place, band in enumerate(bands, FIRST_BAND)
        if (band.voltage_v or not volts)
        and (share := _share_in_bands([band], before, after, volts))
    ]


class Cohort:
    def __init__(self, spec: PartSpec, moisture_pct: float) -> None:
        self.spec = spec
        self.kind = KINDS[spec.kind]
        self.moisture_pct = moisture_pct
        self.biased = [0.0] * (FIRST_BAND + len(spec.bands))
        self.resting = self.biased.copy()
        self._steady: Air | None = None
        self._rates: dict[tuple[float, bool], tuple[float, float, list[tuple[int, float]]]] = {}

    def age(self, hours: float, before: Air, after: Air, volts: float, ac: bool) -> None:
        lags = hours * heat_factor(0.5, after.part_c, ROOM_C) / _UPTAKE_HOURS
        excess_pct = self.moisture_pct - after.humidity_pct
        lost_pct = -excess_pct * math.expm1(-lags)
        self.moisture_pct -= lost_pct
        mean_pct = after.humidity_pct + lost_pct / lags
        self.add(self.resting, hours, before, after, 0.0, False, mean_pct)
        self.add(self.biased, hours, before, after, volts, ac, mean_pct)

    def add(
        self,
        totals: list[float],
        hours: float,
        before: Air,
        after: Air,
        volts: float,
        ac: bool,
        moisture_pct: float,
    ) -> None:
        if before is not self._steady or after is not before or len(self._rates) > 16:
            self._steady = after if after is before else None
            self._rates.clear()
        rates = self._rates.get((volts, ac))
        if rates is None:
            part_c = (before.part_c + after.part_c) / 2
            share = _share_in_bands(self.spec.bands, before, after, volts)
            rates = self._rates[volts, ac] = (
                self.kind.law.rate(self.spec, part_c, after.humidity_pct, volts, ac),
                share,
                _share_in_each(self.spec.bands, before, after, volts) if share else [],
            )
        wear = hours * rates[0]
        if self.kind.wear_when_moist:
            wear *= 1 + self.kind.wear_when_moist * min(wetness(moisture_pct), 1.0)
        totals[WEAR] += wear
        totals[TRUE_HOURS] += hours * rates[1]
        totals[TEST_WEAR] += wear * rates[1]
        for place, share in rates[2]:
            totals[place] += hours * share
        if volts:
            totals[POWERED_HOURS] += hours
