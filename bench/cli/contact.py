"""First contact with hardware: `doctor`, `safe`, `measure` and `correct`."""

import typer

commands = typer.Typer()
