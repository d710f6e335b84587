"""`capbench simulators`."""

import signal
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli.options import SeedOption
from bench.cli.output import JsonFlag, print_json, print_table, say
from bench.errors import BadInput, RunFailed

if TYPE_CHECKING:
    from simulators import Lab, LabSpec

commands = typer.Typer()


@commands.command()
def simulators(
    bench: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve this bench, not one of each model.")
    ] = None,
    write_bench: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the bench with these addresses.")
    ] = None,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Serve simulated instruments on loopback, in real time, until stopped."""
    from bench.files.bench_file import read_bench, with_resources
    from bench.simulation.lab_spec import lab_spec
    from simulators import Lab, every_model

    if write_bench and (bench is None or write_bench.resolve() == bench.resolve()):
        raise BadInput("--write-bench needs --bench, and a different file to write")
    source = read_bench(bench) if bench else None
    spec = every_model()
    if source:
        spec = lab_spec(source.bench, source.bench.instruments, attended=False, own_ports=True)
    try:
        lab = Lab(spec, seed=seed, virtual=False)
    except OSError as error:
        raise RunFailed(f"a port of the bench file is not free: {error.strerror}") from None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with lab, suppress(KeyboardInterrupt):
        _fill_racks(lab, spec)
        if source and write_bench:
            try:
                write_bench.write_text(with_resources(source, lab.resources), encoding="utf-8")
            except OSError as error:
                raise BadInput(f"{write_bench}: {error.strerror}; choose another file") from None
        served = [
            {"name": each.name, "model": each.model, "resource": lab.resources[each.name]}
            for each in spec.instruments
            if each.name in lab.resources
        ]
        if as_json:
            print_json({"instruments": served})
        else:
            rows = (each.values() for each in served)
            print_table("Simulated instruments", ["Name", "Model", "Resource"], map(list, rows))
        say("Serving until Ctrl-C.")
        while True:
            time.sleep(1)
    for hazard in lab.hazards:
        say(f"HAZARD at {hazard['where']}: {hazard['detail']}")


def _fill_racks(lab: "Lab", spec: "LabSpec") -> None:
    """No campaign is known here, so every position gets the usual X2 capacitor."""
    from simulators import PartSpec

    for rack in spec.racks:
        parts = {
            position: PartSpec(rack.name, str(position), "thb-grade", 0.47e-6, 310, True, 135, 1500)
            for position in range(1, rack.positions + 1)
        }
        lab.load(rack.name, parts)
