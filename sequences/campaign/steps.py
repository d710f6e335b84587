"""The steps that a campaign file composes."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from sequences.campaign.cron import check_cron
from sequences.campaign.measure import Measure
from sequences.campaign.quantities import Voltage
from sequences.campaign.schema import (
    AcOrDc,
    Amperes,
    Celsius,
    Hertz,
    Hours,
    Humidity,
    Name,
    Period,
    Section,
    quantity,
)

MOST_READOUTS = 100_000


class ConditionStep(Section):
    """Hold a climate without bias: a bake, a soak, a rest. These hours are not stress."""

    do: Literal["condition"]
    temperature_c: Celsius | None = Field(None, alias="temperature")
    humidity_pct: Humidity | None = Field(None, alias="humidity")
    duration_h: Period = Field(alias="duration")


class ReadoutStep(Section):
    """Measure every unit at room conditions, or at the climate given."""

    do: Literal["readout"]
    temperature_c: Celsius | None = Field(None, alias="temperature")
    humidity_pct: Humidity | None = Field(None, alias="humidity")
    recovery_h: Hours = Field(1.0, alias="recovery")
    measure: Measure | None = None


class LogSpaced(Section):
    first_h: Period = Field(alias="first")
    per_decade: int = Field(3, ge=1, le=50)


class Readouts(Section):
    """Readouts within a stress step, by its own stress hours, and always one at its end."""

    every_h: Period | None = Field(None, alias="every")
    at_h: tuple[Period, ...] = Field((), alias="at")
    log_spaced: LogSpaced | None = None
    where: Literal["chamber", "room"] = "chamber"
    recovery_h: Hours = Field(1.0, alias="recovery")
    measure: Measure | None = None

    def hours(self, duration_h: float) -> set[float]:
        hours = set(self.at_h)
        if self.every_h:
            hours |= {self.every_h * i for i in range(1, int(duration_h / self.every_h) + 1)}
        if spacing := self.log_spaced:
            count = 0
            while (hour := spacing.first_h * 10 ** (count / spacing.per_decade)) < duration_h:
                hours.add(float(f"{hour:.3g}"))
                count += 1
        return {hour for hour in hours if hour < duration_h}


class Monitor(Section):
    """Each unit's current, read through its sense resistor while the bias is on."""

    every_h: Period = Field(1.0, alias="every")
    settle_h: Hours = Field(0.25, alias="settle")
    leakage_limit_a: Amperes | None = Field(None, alias="leakage_limit")


class Pulses(Section):
    """Pulses that a generator of the rack times by itself."""

    voltage: AcOrDc
    width_s: Annotated[float, quantity("s", 1e-6, 60)] = Field(alias="width")

    def matches(self, voltage: Voltage, width_s: float) -> bool:
        return voltage == self.voltage and math.isclose(width_s, self.width_s)


class Surge(Pulses):
    every_h: Period = Field(alias="every")


class StressStep(Section):
    """What is left out here may come from the unit's cell."""

    do: Literal["stress"]
    duration_h: Period = Field(alias="duration")
    temperature_c: Celsius | None = Field(None, alias="temperature")
    humidity_pct: Humidity | None = Field(None, alias="humidity")
    voltage: AcOrDc | None = None
    frequency_hz: Hertz = Field(50.0, alias="frequency")
    current_limit_a: Amperes | None = Field(None, alias="current_limit")
    readouts: Readouts | None = None
    monitor: Monitor = Monitor.model_validate({})
    surge: Surge | None = None

    @model_validator(mode="after")
    def _readouts_fit(self) -> Self:
        if readouts := self.readouts:
            if readouts.every_h and self.duration_h / readouts.every_h > MOST_READOUTS:
                raise ValueError(f"that is over {MOST_READOUTS} readouts; space them further apart")
            if max(readouts.at_h, default=0) > self.duration_h:
                raise ValueError(f"a readout at {max(readouts.at_h):g} h lies after the step's end")
        return self


class CycleStep(Pulses):
    """Charge and discharge cycles at room conditions."""

    do: Literal["cycle"]
    count: int = Field(ge=1, le=10_000_000)


class Result(Section):
    """A number that the operator types in for each unit."""

    quantity: Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,39}$")]
    unit: str = ""
    min: float
    max: float

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.min >= self.max:
            raise ValueError("min must lie below max")
        return self


class OperatorStep(Section):
    """Work done by a person, with the bias off and the units at room conditions."""

    do: Literal["operator"]
    task: Literal["impulse", "flammability", "irradiate", "weigh"] | None = None
    text: str = Field("", max_length=2000)
    dose_gy: Annotated[float, quantity("Gy", 1e-3, 1e9)] | None = Field(None, alias="dose")
    record: Result | None = None

    @model_validator(mode="after")
    def _says_what_to_do(self) -> Self:
        if not (self.task or self.text):
            raise ValueError("say what to do, with task or text")
        if (self.task == "irradiate") != (self.dose_gy is not None):
            raise ValueError('task = "irradiate" and dose go together')
        if self.record and self.task not in (None, "weigh"):
            raise ValueError("this task records its own result; put record in a step of its own")
        return self


class RepeatStep(Section):
    """Run `steps` a number of `times`, or on a schedule for a `duration` or until finished."""

    do: Literal["repeat"]
    times: int | None = Field(None, ge=1, le=MOST_READOUTS)
    every_h: Period | None = Field(None, alias="every")
    cron: Annotated[Name, AfterValidator(check_cron)] | None = None
    duration_h: Period | None = Field(None, alias="duration")
    steps: tuple["InnerStep", ...] = Field(min_length=1, max_length=100)

    @model_validator(mode="after")
    def _has_one_schedule(self) -> Self:
        if self.every_h and self.cron:
            raise ValueError("give every or cron, not both")
        if not self.scheduled and (self.times is None or self.duration_h):
            raise ValueError("give times, or a schedule with every or cron")
        if self.scheduled and any(step.do not in ("readout", "operator") for step in self.steps):
            raise ValueError("a schedule can hold only readout and operator steps")
        return self

    @property
    def scheduled(self) -> bool:
        return bool(self.every_h or self.cron)


_Single = ConditionStep | ReadoutStep | StressStep | CycleStep | OperatorStep
InnerStep = Annotated[_Single, Field(discriminator="do")]
Step = Annotated[_Single | RepeatStep, Field(discriminator="do")]
