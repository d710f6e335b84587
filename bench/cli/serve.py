"""`capbench serve`."""

import typer

commands = typer.Typer()
