"""`capbench export`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from bench.cli.options import CampaignName, DataOption
from bench.errors import BadInput

commands = typer.Typer()


@commands.command()
def export(
    name: CampaignName,
    data: DataOption,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE")] = None,
) -> None:
    """Write a campaign's readings, one row for each value."""
    from bench.export.csv_file import write_csv
    from bench.export.rows import READING_COLUMNS, reading_rows
    from bench.store.campaigns import find_campaign
    from bench.store.reader import Reader

    with Reader.of_folder(data) as reader:
        with reader.connect() as connection:
            rows = reading_rows(reader, find_campaign(connection, name))
        if output is None:
            write_csv(sys.stdout, READING_COLUMNS, rows)
            return
        try:
            with output.open("w", encoding="utf-8", newline="") as file:
                write_csv(file, READING_COLUMNS, rows)
        except OSError as error:
            raise BadInput(f"{output}: {error.strerror}; choose another file") from None
