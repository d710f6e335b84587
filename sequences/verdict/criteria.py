"""A campaign's limits, taken apart into single comparisons."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from sequences.campaign.limits import LIMIT_OF
from sequences.campaign.model import Campaign
from sequences.plan.actions import ROOM_BASIS, Action, Plan, Readout, Task

Rule = Literal["min", "max", "rise", "change"]
TRIALS = ("impulse", "flammability")
"""The operator's tasks that a unit passes or fails."""


@dataclass(frozen=True)
class Criterion:
    limit: str
    """Its key under [limits], or the name of a trial."""
    rule: Rule | None
    measurement: str
    quantity: str
    low: float | None = None
    high: float | None = None
    """In percent for a `change`, else in the quantity's unit."""

    @property
    def key(self) -> str:
        """Its name in stored data."""
        return f"{self.limit}.{self.rule}" if self.rule else self.limit

    @property
    def is_relative(self) -> bool:
        return self.rule in ("rise", "change")

    def allows(self, value: float) -> bool:
        return (self.low is None or value >= self.low) and (self.high is None or value <= self.high)

    def holds_at(self, basis: str) -> bool:
        """A level holds at room conditions only."""
        return basis == ROOM_BASIS or self.rule not in ("min", "max") or self.limit == "breakdown"

    def is_read_by(self, action: Action) -> bool:
        if isinstance(action, Task):
            return action.step.task == self.limit
        return isinstance(action, Readout) and action.measure.reads(self.quantity, self.measurement)


def capacitance_change(campaign: Campaign) -> Criterion:
    """ΔC/C is followed whether it has a limit or not."""
    allowed, key = campaign.limits.delta_c, campaign.measurement_of("capacitance_f") or ""
    bounds = (allowed.low_pct, allowed.high_pct) if allowed else (None, None)
    return Criterion("delta_c", "change", key, "capacitance_f", *bounds)


def criteria_of(campaign: Campaign, plan: Plan) -> Iterator[Criterion]:
    if campaign.limits.delta_c:
        yield capacitance_change(campaign)
    for quantity, limit in campaign.limits.by_quantity.items():
        name, key = LIMIT_OF[quantity], campaign.measurement_of(quantity, limit.at_hz) or ""
        if limit.min is not None:
            yield Criterion(name, "min", key, quantity, low=limit.min)
        if limit.max is not None:
            yield Criterion(name, "max", key, quantity, high=limit.max)
        if limit.rise is not None:
            yield Criterion(name, "rise", key, quantity, high=limit.rise)
        if change := limit.change:
            yield Criterion(name, "change", key, quantity, change.low_pct, change.high_pct)
    if least := campaign.limits.breakdown:
        yield Criterion("breakdown", "min", "breakdown", "breakdown_v", low=least.min_v)
    tasks = {action.step.task for action in plan.actions if isinstance(action, Task)}
    for trial in TRIALS:
        if trial in tasks:
            yield Criterion(trial, None, trial, f"{trial}_passed", low=1.0)
