"""`capbench report` and `capbench test-alert`."""

from pathlib import Path
from typing import Annotated

import typer

from bench.cli.options import BenchOption, CampaignName, DatabaseOption, OptionalData, open_reader
from bench.cli.output import JsonFlag, print_json, say
from bench.errors import BadInput, RunFailed

commands = typer.Typer()


@commands.command()
def report(
    name: CampaignName,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help=".html or .pdf")],
    data: OptionalData = None,
    database: DatabaseOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a campaign's test report."""
    file_format = {".html": "html", ".htm": "html", ".pdf": "pdf"}.get(output.suffix.lower())
    if file_format is None:
        raise BadInput(f"{output}: a report is HTML or PDF; end its name in .html or .pdf")
    from bench.export.whole_file import whole_file
    from bench.store.campaigns import find_campaign

    with open_reader(data, database) as reader:
        with reader.connect() as connection:
            stored = find_campaign(connection, name)
        with whole_file(output) as file:
            from bench.report.files import report_html, report_pdf

            is_pdf = file_format == "pdf"
            file.write(
                report_pdf(reader, stored) if is_pdf else report_html(reader, stored).encode()
            )
    if as_json:
        print_json({"campaign": stored.name, "file": str(output), "format": file_format})
    else:
        say(f"{output}: the report on {stored.name}")


@commands.command("test-alert")
def send_test_alert(bench: BenchOption, as_json: JsonFlag = False) -> None:
    """Send a test message to every URL of [alerts], and one heartbeat."""
    from bench.alerts.sending import ping, recipient_name, send
    from bench.files.bench_file import read_bench

    read = read_bench(bench).bench
    settings, title = read.alerts, f"[{read.name}] Test alert"
    if not (settings.urls or settings.heartbeat):
        raise BadInput(f'{bench}: it names no URL; add [alerts] with urls = ["mailtos://…"]')
    problems = {
        recipient_name(settings, number): send(url, title, "Alerts reach you here.", "info")
        for number, url in enumerate(settings.urls, 1)
    }
    if settings.heartbeat:
        problems["heartbeat"] = ping(settings.heartbeat)
    for recipient, problem in problems.items():
        if as_json:
            print_json({"recipient": recipient, "delivered": not problem, "problem": problem})
        else:
            print(f"{recipient}: {problem or 'delivered'}")
    if failed := [recipient for recipient, problem in problems.items() if problem]:
        raise RunFailed(f"{bench}: nothing reached {', '.join(failed)}; check [alerts]")
