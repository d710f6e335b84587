"""Do a campaign's steps give what its limits and its life model need, on any bench?"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from bench.files.toml import Problem
from sequences.campaign.model import Campaign
from sequences.plan.planner import ROOM, Air, Cycles, Plan, Readout, Stress, Task, make_plan
from sequences.safety.interlocks import Interlocks

if TYPE_CHECKING:
    from bench.analysis.exposure import Design


def step_problems(campaign: Campaign, plan: Plan) -> Iterator[Problem]:
    yield from _safety_limits(campaign, plan)
    yield from ((("steps",), message) for message in _readouts(campaign, plan))
    yield from _breakdown_comes_last(plan)
    every_h = min((s.step.surge.every_h for s in plan.stresses if s.step.surge), default=None)
    if every_h and every_h * 3600 < 2 * campaign.watch.every_s:
        yield ("watch", "every"), "surges would be missed; look at least twice between two of them"


def life_problems(campaign: Campaign) -> Iterator[Problem]:
    life = campaign.life
    if not (life.model or life.fixed or life.use):
        return
    from bench.life.errors import LifeError
    from bench.life.stress import covariates_at

    shape, other = ("beta", "sigma") if life.distribution == "weibull" else ("sigma", "beta")
    if other in life.fixed or life.fixed.get(shape, 1) <= 0:
        yield ("life", "fixed"), f"the shape of a {life.distribution} life is {shape}, above 0"
    for group in campaign.groups:
        try:
            design = _design(campaign, group)
            if design.use:
                covariates_at(design.terms, design.use)
        except LifeError as error:
            yield ("life",), str(error)
            return


def life_warnings(campaign: Campaign) -> list[str]:
    """What the life fit will not be able to give. Better heard before the test than after."""
    found = (warning for group in campaign.groups for warning in _design(campaign, group).warnings)
    return [warning[0].lower() + warning[1:].removesuffix(".") for warning in dict.fromkeys(found)]


def _design(campaign: Campaign, group: str) -> "Design":
    from bench.analysis.exposure import design_of

    cells = dict.fromkeys(unit.cell for unit in campaign.units if unit.group == group)
    return design_of(campaign, group, [make_plan(campaign, cell) for cell in cells])


def _safety_limits(campaign: Campaign, plan: Plan) -> Iterator[Problem]:
    interlocks = Interlocks.of(campaign, plan)
    hottest_c = max(interlocks.setpoint_c(air) for air in plan.airs | {ROOM})
    if interlocks.max_temperature_c < hottest_c + campaign.tolerance.temperature_k:
        message = f"this must lie above {hottest_c:g} °C and its tolerance"
        yield ("safety", "max_temperature"), message
    wettest_pct = max((air.humidity_pct or 0 for air in plan.airs), default=0)
    if (most_pct := campaign.safety.max_humidity_pct) and most_pct <= wettest_pct:
        yield ("safety", "max_humidity"), f"this must lie above {wettest_pct:g} %RH"


def _readouts(campaign: Campaign, plan: Plan) -> Iterator[str]:
    """Each limit is judged after the last treatment, against a baseline from before the first."""
    limits, actions = campaign.limits, list(plan.actions)
    judged = [(n, x.at_hz, x.is_relative, x.has_level) for n, x in limits.by_quantity.items()]
    judged += [("capacitance_f", None, True, False)] if limits.delta_c else []
    treated = [
        index
        for index, action in enumerate(actions)
        if isinstance(action, Stress | Cycles)
        or (isinstance(action, Task) and action.step.task in ("impulse", "irradiate"))
    ]
    readouts = [(i, action) for i, action in enumerate(actions) if isinstance(action, Readout)]
    if judged and not any(i < min(treated, default=len(actions)) for i, _ in readouts):
        yield 'the limits need a baseline; start with do = "readout"'
    elif judged and not any(i > max(treated, default=-1) for i, _ in readouts):
        yield 'the limits need a final readout; end with do = "readout"'
    else:
        for name, at_hz, is_relative, has_level in judged:
            key = campaign.measurement_of(name, at_hz)
            reading = [(i, r) for i, r in readouts if r.measure.reads(name, key)]
            final = [r for i, r in reading if i > max(treated, default=-1)]
            baselines = {r.air: r for _, r in reversed(readouts)}
            if not final:
                yield f"there is a limit on {name}, but no readout at the end measures it"
            elif has_level and all(r.air != ROOM for r in final):
                yield f"the limit on {name} holds at room conditions; end with a readout there"
            elif is_relative and not all(
                baselines[r.air].measure.reads(name, key) for _, r in reading
            ):
                yield f"the limit on {name} needs it in the first readout in each climate"
            elif is_relative and all(_late_baseline(r.air, readouts, treated) for r in final):
                yield (
                    f"the limit on {name} needs a baseline at {final[-1].air}; add a readout there "
                    "before the stress"
                )


def _late_baseline(air: Air, readouts: list[tuple[int, Readout]], treated: list[int]) -> bool:
    """Whether the first readout in this air follows a treatment that no readout has measured."""
    first = min(index for index, readout in readouts if readout.air == air)
    before = max((index for index, _ in readouts if index < first), default=-1)
    return any(before < index < first for index in treated)


def _breakdown_comes_last(plan: Plan) -> Iterator[Problem]:
    destroyed = False
    for number, block in enumerate(plan.blocks):
        for action in block.actions * (2 if block.schedule else 1):
            if destroyed:
                yield ("steps", number), "breakdown destroys the units, so it must come last"
                return
            destroyed = isinstance(action, Readout) and action.measure.breakdown is not None
