"""`capbench init`."""

import typer

commands = typer.Typer()
