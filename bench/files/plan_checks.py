"""Can this bench carry out this campaign? Nothing here opens an instrument."""

from collections.abc import Iterator

from bench.files.bench_model import Bench
from bench.files.campaign_file import CampaignFile
from bench.files.rack_checks import RackCheck
from bench.files.step_checks import life_problems, step_problems
from bench.files.toml import Problem
from sequences.campaign.model import Campaign
from sequences.campaign.schema import suggest
from sequences.plan.planner import Plan, Slot, make_plan


def check_campaign(source: CampaignFile, bench: Bench) -> None:
    if problems := list(campaign_problems(source.campaign, bench)):
        raise source.file.refusal(problems)


def rack_name(campaign: Campaign, cell: str, bench: Bench) -> str:
    """A bench's only rack need not be named."""
    return campaign.rack_of(cell) or (next(iter(bench.racks)) if len(bench.racks) == 1 else "")


def campaign_problems(campaign: Campaign, bench: Bench) -> Iterator[Problem]:
    for cell in campaign.cell_names:
        name = rack_name(campaign, cell, bench)
        if name not in bench.racks:
            place = ("cells", cell, "rack") if campaign.cells else ("rack",)
            problem = f'the bench has no rack "{name}"' if name else "say which rack to use"
            yield place, f"{problem}; {suggest(name, bench.racks)}"
            continue
        try:
            plan = make_plan(campaign, cell)
        except ValueError as error:
            yield ("steps",), str(error)
            return
        check = RackCheck(bench, name, campaign.units_in(cell))
        prefix = f"in cell {cell}, " if campaign.cells else ""
        for where, message in (*_on_the_rack(check, plan), *step_problems(campaign, plan)):
            yield where, prefix + message
    yield from life_problems(campaign)


def _on_the_rack(check: RackCheck, plan: Plan) -> Iterator[Problem]:
    positions = check.rack.positions
    if unit := next((u for u in check.units if not 1 <= u.position <= positions), None):
        rack = f'rack "{check.rack_name}" has positions 1 to {positions}'
        yield ("groups", unit.group), f"unit {unit.name} is on position {unit.position}, but {rack}"
    for number, block in enumerate(plan.blocks):
        seen: set[object] = set()
        for action in block.actions:
            # A step's many pieces differ only in their hours.
            kind = (type(action), id(getattr(action, "step", getattr(action, "measure", None))))
            if not isinstance(action, Slot) and (kind, action.air) not in seen:
                seen.add((kind, action.air))
                yield from ((("steps", number), message) for message in check.problems(action))
