"""Commands that talk to the running service."""

import typer

commands = typer.Typer()
