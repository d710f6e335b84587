"""`capbench life samples`."""

from typing import Annotated

import typer

from bench.cli.life import options, show
from bench.cli.output import JsonFlag, print_json
from bench.errors import BadInput


def samples(
    reliability: Annotated[str, typer.Option(metavar="SHARE", help="That must survive.")] = "0.9",
    confidence: options.Confidence = "0.9",
    units: Annotated[
        int | None, typer.Option(metavar="N", help="Units that passed: say what that shows.")
    ] = None,
    hours: Annotated[str | None, typer.Option(metavar="TIME", help="The test's length.")] = None,
    life: Annotated[str | None, typer.Option(metavar="TIME", help="The life to show.")] = None,
    beta: Annotated[float | None, typer.Option(metavar="SHAPE", help="The Weibull shape.")] = None,
    test: Annotated[str | None, typer.Option(metavar="STRESS", help="The test's stress.")] = None,
    use: options.Use = None,
    model: options.Model = None,
    constants: options.Constants = None,
    rated_voltage: options.RatedVoltage = None,
    as_json: JsonFlag = False,
) -> None:
    """How many units a zero-failure test needs, and the life that passing it shows."""
    from bench.life.demonstration import life_shown_hours, reliability_shown, units_needed

    wanted = options.fraction("--reliability", reliability)
    level = options.fraction("--confidence", confidence)
    if hours is None and (life or test or beta is not None):
        raise BadInput("--life, --test and --beta need the test's length; add --hours")
    if life and units is not None:
        raise BadInput("--life asks for the number of units, which --units gives; keep one")
    ratio, warnings = _life_ratio(test, use, model, constants, rated_voltage)
    use_hours = None if hours is None else options.hours("--hours", hours) * ratio
    lives = use_hours / options.hours("--life", life) if use_hours and life else 1.0
    shown_hours = None
    with options.refusing():
        count = (
            units_needed(wanted, level, lives_tested=lives, beta=beta) if units is None else units
        )
        shown = reliability_shown(count, level)
        if use_hours is not None and beta is not None:
            shown_hours = life_shown_hours(
                use_hours, 1.0, units=count, reliability=wanted, confidence=level, beta=beta
            )
    if as_json:
        print_json(
            {
                "units": count,
                "reliability": wanted,
                "confidence": level,
                "reliability_shown": shown,
                "life_ratio": ratio,
                "use_hours": use_hours,
                "life_shown_hours": shown_hours,
                "warnings": warnings,
            }
        )
        return
    age = "the test" if use_hours is None else f"{show.duration(use_hours)} of use"
    print(f"Units: {count}. If none fails, then with {100 * level:g} % confidence (one-sided):")
    print(f"  at least {100 * shown:.6g} % survive {age}")
    if shown_hours is not None:
        print(
            f"  at least {100 * wanted:g} % survive {show.duration(shown_hours)}, if β = {beta:g}"
        )
    show.warn(warnings)


def _life_ratio(
    test: str | None,
    use: str | None,
    model: str | None,
    constants: list[str] | None,
    rated_voltage: str | None,
) -> tuple[float, list[str]]:
    if not (test or use or model or constants):
        return 1.0, []
    if test is None or use is None:
        raise BadInput("an accelerated test needs both stresses; give --test and --use")
    rated_v = options.optional_quantity("--rated-voltage", rated_voltage, "V")
    laws = options.acceleration_model(model, constants, rated_v)
    stresses = options.stress("--test", test), options.stress("--use", use)
    with options.refusing():
        return laws.life_ratio(*stresses), laws.warnings(*stresses)
