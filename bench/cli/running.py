"""`capbench simulate` and `capbench run`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from bench.cli.options import AcknowledgeFlag, BenchOption, CampaignFiles, DataOption, SeedOption
from bench.cli.output import JsonFlag, print_json, say
from bench.errors import BadInput, RunFailed

commands = typer.Typer()


@commands.command()
def simulate(
    campaigns: CampaignFiles,
    bench: BenchOption,
    data: DataOption,
    seed: SeedOption = 0,
    faults: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Faults to rehearse with.")
    ] = None,
    acknowledge: AcknowledgeFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Run campaigns in virtual time, with every instrument simulated."""
    run_to_the_end(
        campaigns,
        bench,
        data,
        virtual=True,
        seed=seed,
        faults=faults,
        acknowledge=acknowledge,
        as_json=as_json,
    )


@commands.command()
def run(
    campaigns: CampaignFiles,
    bench: BenchOption,
    data: DataOption,
    acknowledge: AcknowledgeFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Run campaigns in real time, in the foreground. The same command resumes them."""
    from bench.guard import guarded

    with guarded(data) as restarted:
        release = acknowledge and not restarted
        run_to_the_end(campaigns, bench, data, virtual=False, acknowledge=release, as_json=as_json)


def run_to_the_end(
    campaigns: Sequence[Path],
    bench: Path,
    data: Path,
    *,
    virtual: bool,
    seed: int = 0,
    faults: Path | None = None,
    acknowledge: bool = False,
    as_json: bool = False,
) -> None:
    from bench.cli.console import Console
    from bench.cli.summary import show_summaries
    from bench.guard.files import read_once
    from bench.station.foreground import carry_out

    bench_file, sources = read_once(bench, campaigns)
    for source in sources if virtual else ():
        steps = [step for step in source.campaign.steps if step.do == "repeat" and step.scheduled]
        if any(not (step.duration_h or step.times) for step in steps):
            raise BadInput(
                f"{source.file.where}: it never ends; to simulate it, give it a duration"
            )
    plan = None
    if faults:
        from bench.simulation.fault_file import read_faults

        plan = read_faults(faults, bench_file.bench, [s.campaign for s in sources], seed)
    outcome = carry_out(
        bench_file,
        sources,
        data,
        virtual=virtual,
        seed=seed,
        faults=plan,
        acknowledge=acknowledge,
        models_apart=True,
        beside=lambda opened: Console(opened.station, asks=not virtual),
    )
    result = outcome.result
    if as_json:
        print_json(result)
    else:
        show_summaries(result)
    for name, problem in outcome.unconfirmed.items():
        say(f"NOT CONFIRMED SAFE: {name}: {problem}")
    _fail_if_unfinished(result["campaigns"], outcome.stop_reason)


def _fail_if_unfinished(summaries: list[dict[str, Any]], stop_reason: str | None) -> None:
    for summary in summaries:
        name, state = summary["name"], summary["state"]
        if state == "held":
            cure = "Mend the cause, then run the same command with --acknowledge"
            raise RunFailed(f"{name} is held: {summary['detail']}. {cure}")
        if state == "paused":
            raise RunFailed(f"{name} is paused; start capbench serve and resume it")
        if state not in ("completed", "aborted"):
            raise RunFailed(f"{name} was {stop_reason or state}; the same command carries on")
