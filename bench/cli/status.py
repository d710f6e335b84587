"""`capbench status`."""

import typer

from bench.cli.options import DatabaseOption, OptionalData, open_reader
from bench.cli.output import JsonFlag, print_json

commands = typer.Typer()


@commands.command()
def status(
    data: OptionalData = None, database: DatabaseOption = None, as_json: JsonFlag = False
) -> None:
    """Show campaigns, units, verdicts and forecasts. With no option, ask the running service."""
    from bench.cli.summary import show_summaries

    if data is None and database is None:
        from bench.web.client import Client

        result = Client(None).get("/api/campaigns")
    else:
        from bench.results.summary import all_summaries

        with open_reader(data, database) as reader, reader.connect() as connection:
            result = {"campaigns": all_summaries(connection)}
    if as_json:
        print_json(result)
    else:
        show_summaries(result)
