"""`capbench life`. NumPy and SciPy load inside the commands, so that `--help` stays quick."""

import typer

from bench.cli.life.acceleration import af, profile
from bench.cli.life.bank import bank
from bench.cli.life.fit import fit
from bench.cli.life.forecast import forecast
from bench.cli.life.loss import loss
from bench.cli.life.samples import samples

app = typer.Typer(
    help="Life analysis. A stress is written 65C,30V or 85C,85%,240V.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
for _command in (fit, forecast, loss, af, bank, profile, samples):
    app.command()(_command)
