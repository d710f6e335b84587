"""`capbench life loss`."""

from pathlib import Path
from typing import Annotated

import typer

from bench.cli.life import options, show
from bench.cli.output import JsonFlag, print_json, print_table


def loss(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A row a unit: delta_c_pct, hours, the stresses.")
    ],
    use: options.Use = None,
    reference: Annotated[
        str | None, typer.Option(metavar="STRESS", help="By default, the fastest cell.")
    ] = None,
    limit: Annotated[str, typer.Option(metavar="CHANGE", help="The end of life.")] = "-10%",
    terms: options.Terms = None,
    fix: options.Fixed = None,
    confidence: options.Confidence = "0.9",
    as_json: JsonFlag = False,
) -> None:
    """Fit the stress laws to capacitance loss when nothing has failed (KEMET's method)."""
    import numpy as np

    from bench.life.loss import fit_loss
    from bench.tables import Field, read_table, units
    from bench.tables.headings import HOURS, STRESSES, UNIT
    from bench.tables.stresses import StressColumns

    change = Field("delta_c_pct", "delta c, delta c c, dc c, δc, δc c, change", units.PERCENT)
    table = read_table(file, [change, HOURS, *STRESSES.values()])
    changes, hours, stresses = table.require(change), table.require(HOURS), StressColumns(table)
    table.note_unused([changes, hours, *stresses.columns.values(), *table.find_all(UNIT)])
    read = [stresses.read(row) for row in table.rows]
    temperature_c, voltage_v, humidity_pct = (
        np.array([stress.get(name) for stress in read], dtype=float) for name in STRESSES
    )
    with options.refusing(table.source):
        result = fit_loss(
            [table.number(row, changes) for row in table.rows],
            [table.number(row, hours) for row in table.rows],
            temperature_c=temperature_c,
            voltage_v=voltage_v,
            humidity_pct=humidity_pct,
            reference=None if reference is None else options.stress("--reference", reference),
            use=None if use is None else options.stress("--use", use),
            limit_pct=options.quantity("--limit", limit, "%"),
            terms=options.terms(terms),
            fixed=options.named_numbers("--fix", fix),
            confidence=options.fraction("--confidence", confidence),
        )
    show.warn(table.notes, "note")
    if as_json:
        print_json({**result.to_dict(), "notes": table.notes})
        return
    show.print_estimates("Stress laws", result.parameters, result.confidence)
    print_table(
        f"Cells, relative to {result.reference}",
        ("stress", "units", "loss, % per 1000 h", "acceleration"),
        [
            (c.stress, c.units, show.number(c.loss_pct_per_1000h), show.number(c.acceleration))
            for c in result.cells
        ],
    )
    if result.use:
        lives = {"life ratio": result.life_ratio, f"hours to {limit}": result.hours_to_limit}
        show.print_estimates(f"At {result.use}", lives, result.confidence)
    show.warn(result.warnings)
