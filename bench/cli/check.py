"""`capbench check`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from bench.cli.options import BenchOption
from bench.cli.output import JsonFlag, print_json

commands = typer.Typer()


@commands.command()
def check(
    campaign: Annotated[Path, typer.Argument(help="The campaign file.")],
    bench: BenchOption,
    as_json: JsonFlag = False,
) -> None:
    """Validate a campaign against a bench and print its plan. Opens no instrument."""
    from bench.files.plan_summary import outline
    from bench.files.reading import read_checked

    bench_file, (source,) = read_checked(bench, [campaign])
    plan = outline(source.campaign, bench_file.bench, datetime.now().astimezone().date())
    plan["warnings"] += [note.removesuffix(".") for note in source.notes]
    if as_json:
        print_json(plan)
    else:
        _show(plan)


def _show(plan: dict[str, Any]) -> None:
    from bench.cli.summary import standard_lines
    from sequences.campaign.quantities import format_quantity

    simulated = " (simulated)" if plan["simulated"] else ""
    print(f"{plan['name']}: {plan['title']}".removesuffix(": "))
    print(f"{plan['units']} units on bench {plan['bench']}{simulated}")
    for cell in plan["cells"]:
        name = f"Cell {cell['name']}, rack" if len(plan["cells"]) > 1 else "Rack"
        load = f"{cell['units']} units, {format_quantity(cell['load_f'], 'F')}"
        if cell["load_a"]:
            load += f", drawing {cell['load_a']:.3g} A of the supply's {cell['supply_max_a']:g} A"
        print(f"\n{name} {cell['rack']}: {load}")
        for number, step in enumerate(cell["steps"], 1):
            print(f"  {number}. {step}")
    hours = plan["hours"]
    length = "until it is finished" if hours is None else f"about {hours:.4g} h"
    print(f"\nIt runs {length}" + (f" ({hours / 24:.1f} days)." if (hours or 0) > 48 else "."))
    for line in standard_lines(plan["standard"]):
        print(line)
    for warning in plan["warnings"]:
        print(f"Warning: {warning}.")
    print("The campaign and the bench are in order.")
