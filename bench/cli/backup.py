"""`capbench backup`."""

import typer

commands = typer.Typer()
