"""Commands that talk to the running service."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote

import typer

from bench.cli.output import JsonFlag, print_json
from bench.errors import BadInput, RunFailed

if TYPE_CHECKING:
    from bench.web.client import Client

commands = typer.Typer()
ServiceOption = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help="The service's data folder, if you run several."),
]
Which = Annotated[
    str | None, typer.Argument(metavar="[NAME]", help="The campaign, if several are open.")
]
NoteOption = Annotated[str, typer.Option("--note", metavar="TEXT", help="Why, for the record.")]
_PLAIN_ORDERS = {
    "pause": (
        "Switch a campaign's bias off and bring it to room conditions.",
        "pausing. Keep the door shut until capbench status says paused",
    ),
    "resume": ("Carry on with a paused campaign.", "resuming"),
    "abort": ("End a campaign now, with no closing readout.", "aborting"),
    "finish": ("End a campaign's test early, with its closing steps.", "finishing"),
}


@commands.command()
def start(
    campaign: Annotated[Path, typer.Argument(help="The campaign file.")],
    data: ServiceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Give the running service a campaign."""
    content, client = _self_contained(campaign), _client(data)
    query = f"?name={quote(campaign.stem, errors='replace')}"
    plan = client.post(f"/api/check{query}", content)
    summary = client.post(f"/api/campaigns{query}", content)
    lines = [f"Warning: {warning}." for warning in plan["warnings"]]
    queued = f", and waits for {', '.join(plan['waits_for'])}" if plan["waits_for"] else ""
    lines.append(f"{summary['name']} has started{queued}: {client.address.url}/")
    _tell(summary, "\n".join(lines), as_json)


def _add_plain_order(kind: str, summary: str, outcome: str) -> None:
    @commands.command(kind, help=summary)
    def order(
        name: Which = None,
        note: NoteOption = "",
        data: ServiceOption = None,
        as_json: JsonFlag = False,
    ) -> None:
        _order(data, name, kind, {"note": note}, outcome, as_json)


for _kind, _words in _PLAIN_ORDERS.items():
    _add_plain_order(_kind, *_words)


@commands.command()
def extend(
    name: Which = None,
    by: Annotated[
        str | None, typer.Option(metavar="TIME", help='How much longer, like "500 h".')
    ] = None,
    undo: Annotated[
        bool, typer.Option("--undo", help="Take back what is still to come of the last extension.")
    ] = False,
    note: NoteOption = "",
    data: ServiceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Lengthen a campaign's last stress step or schedule, or take that back."""
    from sequences.campaign.quantities import parse_quantity

    if undo == (by is not None):
        raise BadInput('give either --by, like --by "500 h", or --undo')
    if by is None:
        _order(data, name, "undo-extension", {"note": note}, "extension taken back", as_json)
        return
    try:
        hours = parse_quantity(by, "h")
    except ValueError as error:
        raise BadInput(f"--by: {error}") from None
    body = {"hours": hours, "note": note}
    _order(data, name, "extend", body, f"extended by {hours:g} h", as_json)


@commands.command()
def withdraw(
    unit: Annotated[str, typer.Option("--unit", metavar="UNIT", help="The unit's name.")],
    name: Which = None,
    note: NoteOption = "",
    data: ServiceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Take one unit off the test. Pause before you open the door."""
    _order(data, name, "withdraw", {"unit": unit, "note": note}, f"withdrawing {unit}", as_json)


@commands.command()
def note(
    text: Annotated[str, typer.Argument(help="The note.")],
    name: Which = None,
    unit: Annotated[str | None, typer.Option("--unit", help="The unit it is about.")] = None,
    data: ServiceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Add a note to a campaign's log."""
    _order(data, name, "notes", {"text": text, "unit": unit}, "noted", as_json)


@commands.command()
def acknowledge(
    name: Which = None,
    alerts: Annotated[
        bool, typer.Option("--alerts", help="Silence the open alerts instead; release nothing.")
    ] = False,
    note: NoteOption = "",
    data: ServiceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Release a campaign that a trip has held. Its bias comes back on."""
    if not alerts:
        _order(data, name, "acknowledge", {"note": note}, "released", as_json)
        return
    client = _client(data)
    found = [a for a in client.get("/api/alerts")["open"] if name in (None, a["campaign"])]
    for alert in found:
        client.post(f"/api/alerts/{quote(alert['id'])}/acknowledge", {})
    lines = [f"Acknowledged: {alert['message']}" for alert in found] or ["No alert is open."]
    _tell({"acknowledged": [alert["id"] for alert in found]}, "\n".join(lines), as_json)


@commands.command()
def answer(
    values: Annotated[
        list[str] | None, typer.Argument(help="The values, in the order that they are asked for.")
    ] = None,
    done: Annotated[bool, typer.Option("--done", help="For a task that needs no value.")] = False,
    prompt: Annotated[str | None, typer.Option(metavar="ID", help="If several wait.")] = None,
    data: ServiceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Answer the operator's question. With no answer, list what is asked."""
    client = _client(data)
    waiting = client.get("/api/prompts")["prompts"]
    if not (values or done):
        lines = [f"{p['id']}  {p['text']}\n  {_how_to_answer(p)}" for p in waiting]
        _tell({"prompts": waiting}, "\n".join(lines) or "No question waits.", as_json)
        return
    chosen = [each for each in waiting if prompt in (None, each["id"])]
    if len(chosen) != 1:
        problem = "several questions wait; give --prompt ID" if chosen else "no such question waits"
        raise BadInput(f"{problem}. capbench answer lists them")
    names = [field["name"] for field in chosen[0]["fields"]]
    if len(names) != len(values or ()):
        raise BadInput(f"this question takes {len(names)} values: {_how_to_answer(chosen[0])}")
    body = {"values": dict(zip(names, values or (), strict=True))}
    _tell(client.post(f"/api/prompts/{chosen[0]['id']}/answer", body), "Answered.", as_json)


@commands.command("all-off")
def all_off(data: ServiceOption = None, as_json: JsonFlag = False) -> None:
    """Switch every source off now, and hold every campaign."""
    try:
        result = _client(data).post("/api/all-off", {})
    except RunFailed as error:
        raise RunFailed(f"{error}. capbench safe switches off without a service") from None
    if as_json:
        print_json(result)
    if unconfirmed := result["unconfirmed"]:
        lines = (f"NOT CONFIRMED OFF: {name}: {problem}" for name, problem in unconfirmed.items())
        raise RunFailed("\n       ".join(lines))
    if not as_json:
        print("Every source is off, and every campaign is held. Parts may still be charged.")


def _client(data: Path | None) -> "Client":
    from bench.web.client import Client

    return Client(data)


def _tell(result: dict[str, Any], text: str, as_json: bool) -> None:
    if as_json:
        print_json(result)
    else:
        print(text)


def _order(
    data: Path | None,
    name: str | None,
    kind: str,
    body: dict[str, Any],
    outcome: str,
    as_json: bool,
) -> None:
    client = _client(data)
    campaign = _chosen(client.get("/api/campaigns")["campaigns"], name)
    result = client.post(f"/api/campaigns/{campaign['id']}/{kind}", body)
    _tell(result, f"{campaign['name']}: {outcome}.", as_json)


def _chosen(campaigns: Sequence[dict[str, Any]], name: str | None) -> dict[str, Any]:
    from sequences.campaign.schema import suggest
    from sequences.journal.facts import ENDED

    if name is not None:
        by_name = {campaign["name"]: campaign for campaign in campaigns}
        # People also give the file that they started.
        found = by_name.get(name) or by_name.get(Path(name).name.removesuffix(".toml"))
        if found is None:
            raise BadInput(f'there is no campaign "{name}"; {suggest(name, by_name)}')
        return found
    running = [campaign for campaign in campaigns if campaign["state"] not in ENDED]
    if len(running) != 1:
        names = ", ".join(campaign["name"] for campaign in running)
        raise BadInput(f"say which campaign: {names}" if running else "no campaign is open")
    return running[0]


def _how_to_answer(prompt: dict[str, Any]) -> str:
    wanted = (f"<{f['label']} {f['unit']}".strip() + ">" for f in prompt["fields"])
    return f"capbench answer {' '.join(wanted) or '--done'}"


def _self_contained(path: Path) -> bytes:
    """The service reads no file for a campaign, so a unit list is written into it here."""
    import tomlkit

    from bench.files.campaign_file import read_campaign

    source = read_campaign(path)
    if "units_from" in source.file.data():
        return tomlkit.dumps(json.loads(source.definition)).encode()
    return path.read_bytes()
