"""`capbench life bank`."""

from typing import Annotated

import typer

from bench.cli.life import options, show
from bench.cli.output import JsonFlag, print_json, print_table

_VERDICTS = {True: "pass", False: "FAIL", None: "not checked"}


def bank(
    rated: Annotated[str, typer.Option(metavar="STRESS", help="The nameplate, such as 70C,440V.")],
    rated_life: Annotated[str, typer.Option(metavar="TIME", help="The characteristic life there.")],
    use: Annotated[str, typer.Option(metavar="STRESS", help="The stress in use.")],
    count: Annotated[int, typer.Option(metavar="N", help="Capacitors that must all work.")],
    at: Annotated[str, typer.Option(metavar="AGE", help="Such as 20y.")],
    beta: Annotated[
        float | None, typer.Option(metavar="SHAPE", help="The Weibull shape; APC's is 1.6.")
    ] = None,
    model: options.Model = "apc",
    constants: options.Constants = None,
    film: Annotated[str | None, typer.Option(metavar="THICKNESS", help="Such as 8um.")] = None,
    peak: Annotated[str | None, typer.Option(metavar="VOLTS", help="The highest peak.")] = None,
    pulse: Annotated[str | None, typer.Option(metavar="AMPS", help="The pulse current.")] = None,
    rated_pulse: Annotated[str | None, typer.Option(metavar="AMPS", help="Its rating.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """The reliability of a capacitor bank, with APC's derating checks."""
    from bench.life.bank import APC_BETA, bank_life, design_checks

    nameplate, working = options.stress("--rated", rated), options.stress("--use", use)
    at_hours, film_m = options.hours("--at", at), options.optional_quantity("--film", film, "m")
    with options.refusing():
        life = bank_life(
            nameplate,
            options.hours("--rated-life", rated_life),
            working,
            count,
            at_hours,
            beta=APC_BETA if beta is None else beta,
            model=options.acceleration_model(model, constants, nameplate.voltage_v),
        )
        checks = design_checks(
            nameplate.voltage_v,
            working.voltage_v,
            film_um=None if film_m is None else round(1e6 * film_m, 9),
            peak_voltage_v=options.optional_quantity("--peak", peak, "V"),
            pulse_current_a=options.optional_quantity("--pulse", pulse, "A"),
            rated_pulse_current_a=options.optional_quantity("--rated-pulse", rated_pulse, "A"),
        )
    if as_json:
        print_json({**life.to_dict(), "checks": [check.to_dict() for check in checks]})
        return
    print_table(
        f"A bank of {count} at {working}",
        ("quantity", "value"),
        [
            ("characteristic life of one capacitor", show.duration(life.characteristic_life_hours)),
            (f"banks failed by {at}", f"{show.number(100 * life.failure_probability)} %"),
            (f"hazard at {at}", f"{show.number(life.hazard_fit)} FIT"),
            (
                '1/hazard (APC\'s "MTTF", not the mean life)',
                show.duration(life.inverse_hazard_hours),
            ),
            ("B10 life", show.duration(life.b10_hours)),
            ("mean life", show.duration(life.mean_life_hours)),
        ],
    )
    print_table(
        "Design rules",
        ("rule", "value", "limit", "unit", "verdict"),
        [
            (
                c.rule,
                show.number(c.value, ""),
                show.number(c.limit, ""),
                c.unit,
                _VERDICTS[c.passed],
            )
            for c in checks
        ],
    )
    show.warn(life.warnings)
