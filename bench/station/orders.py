"""Which orders a campaign can take in its present state."""

from bench.errors import BadInput
from sequences.campaign.schema import suggest
from sequences.journal.facts import Order
from sequences.plan.planner import extensible_step, make_plan
from sequences.supervisor.cell import Cell

_MOST_EXTENSION_H = 100_000


def check_order(order: Order, cells: list[Cell]) -> list[Cell]:
    """The campaign's open cells that the order concerns, or the reason why it cannot be obeyed."""
    name = cells[0].rig.campaign.name
    held = [cell for cell in cells if cell.rig.progress.state == "held"]
    if order.kind == "acknowledge":
        if not held:
            raise BadInput(f'"{name}" is not held, so there is nothing to acknowledge')
        return held
    if order.kind == "resume" and held:
        raise BadInput(
            f'"{name}" is held: {held[0].rig.progress.detail}. Mend the cause, then acknowledge it'
        )
    if order.kind == "resume" and not any(cell.rig.progress.pause for cell in cells):
        raise BadInput(f'"{name}" is not paused')
    if order.kind == "withdraw":
        cell_of = {unit.name: cell for cell in cells for unit in cell.rig.active_units}
        if order.unit not in cell_of:
            raise BadInput(
                f'no unit "{order.unit}" is on test; {suggest(order.unit or "", cell_of)}'
            )
        return [cell_of[order.unit]]
    if order.kind == "extend":
        for cell in cells:
            _check_extension(cell, order.hours or 0.0)
    return cells


def _check_extension(cell: Cell, hours: float) -> None:
    rig = cell.rig
    if not 0 < hours <= _MOST_EXTENSION_H:
        raise BadInput(f"extend by more than 0 h and at most {_MOST_EXTENSION_H:,} h")
    step = extensible_step(rig.campaign)
    if step is None:
        raise BadInput(
            f'"{rig.name}" cannot be extended: it does not end on a plain stress step, '
            "or on a schedule with a duration"
        )
    if rig.progress.next_place[0] > step or rig.progress.finish:
        raise BadInput(f'the stress of "{rig.name}" is over; start a new campaign with these units')
    try:
        make_plan(rig.campaign, rig.cell, (*rig.progress.extensions_h, hours))
    except ValueError as error:
        raise BadInput(str(error)) from None
