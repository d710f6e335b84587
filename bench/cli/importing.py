"""`capbench import`."""

from pathlib import Path
from typing import Annotated

import typer

from bench.cli.options import DataOption
from bench.cli.output import JsonFlag, print_json, say

commands = typer.Typer()


@commands.command("import")
def import_file(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV or xlsx.")],
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="The new campaign's name.")],
    data: DataOption,
    limit: Annotated[
        str | None,
        typer.Option(metavar="CHANGE", help="The ΔC/C to judge by, like --limit=-10% or ±10%."),
    ] = None,
    quantity: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="What the values are, if the file does not say."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Make a campaign from readings that were taken elsewhere."""
    from bench.cli.summary import show_summaries
    from bench.importing.campaign import import_readings
    from bench.results.summary import summary
    from bench.store.reader import Reader

    stored, notes = import_readings(file, name, data, limit, quantity)
    with Reader.of_folder(data) as reader, reader.connect() as connection:
        result = {"campaigns": [summary(connection, stored)], "notes": notes}
    for note in notes:
        say(f"note: {note}")
    if as_json:
        print_json(result)
    else:
        show_summaries(result)
