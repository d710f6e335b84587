"""The safety watch: looks at the chamber and the supply, logs them, and runs the stress clock."""

import math
from collections.abc import Callable
from dataclasses import replace

from drivers.roles import OK, AwaitingOperator, Climate, Clock, InstrumentError, Output
from sequences.facts import Condition, Phase
from sequences.interlocks import Interlocks
from sequences.interruptions import Passing, Trip
from sequences.plan import Air, Stress
from sequences.rack import Rack, fitted
from sequences.record import Record
from sequences.stress_clock import StressClock

_SENSORS_AGREE_K = 5.0


class Watch:
    def __init__(
        self,
        rack: Rack,
        interlocks: Interlocks,
        record: Record,
        clock: Clock,
        still_on_rail: Callable[[], bool],
    ) -> None:
        self._rack = rack
        self._interlocks = interlocks
        self._campaign = interlocks.campaign
        self._record = record
        self._clock = clock
        self._still_on_rail = still_on_rail
        self.stress_clock = StressClock(record, clock, self._campaign.watch)
        self.due = clock.monotonic()
        self._watches_hardware = bool(rack.chamber or rack.supply)
        self.air: Air | None = None
        """What the chamber has been told to hold."""
        self.settled = False
        self.stress: Stress | None = None
        self.armed = True
        """False while a trip is latched: there is nothing more to switch off."""
        self.climate: Climate | None = None
        self.output: Output | None = None
        self.good = False
        self.looked_at = 0.0
        self.awaits_operator = False
        self._log_due = 0.0
        self._logged: tuple[object, ...] = ()
        self._blind_since: float | None = None
        self._astray_since: float | None = None
        self._warnings: tuple[str, ...] = ()

    def look(self, *, log: bool = False) -> None:
        """Raises an `Interruption` if the cell must not go on as it is."""
        now = self._clock.monotonic()
        if not (self._watches_hardware or self.stress):
            self.due, self.good = math.inf, True
            return
        self.due = now + self._campaign.watch.every_s
        log = log or now >= self._log_due
        blindness = self._read()
        self.looked_at = self._clock.monotonic()
        self.awaits_operator = isinstance(blindness, AwaitingOperator)
        self.good = blindness is None and self._in_band()
        if self.stress and blindness:
            self.stress_clock.unseen(str(blindness))
        elif self.stress:
            self.stress_clock.seen(self.good)
        phase = self._phase(blindness)
        try:
            if self.armed:
                self._check_limits()
                self._check_blindness(blindness, now)
                self._check_excursion(phase, now)
                if log:
                    self._check_sensors_agree()
        except (Passing, Trip):
            self._log(phase)
            raise
        if log or phase == "excursion" or (phase, self.air, self.stress) != self._logged:
            doubt = self._log(phase)
            if doubt:
                raise Passing("instrument", doubt)
            if self.armed:
                self._record.commit()

    def expect(self, stress: Stress) -> None:
        """Log that the bias is about to come on."""
        self.stress = stress
        self._log("settled")
        self.stress = None
        self.stress_clock.begin()
        self._record.commit()

    def end_stress(self) -> None:
        """The stress is over as planned, and the last look has just been logged."""
        self.stress, self.output, self._astray_since = None, None, None
        self.stress_clock.stop()

    def lose_track(self, cause: str) -> None:
        """After an interruption. The gap that opens here lasts until `all_off`."""
        if self.stress and self.stress_clock.has_pending:
            self._log("counting" if self.good else "excursion")
        self.stress_clock.unseen(cause)
        self.end_stress()
        self.air, self.settled = None, False

    def all_off(self) -> None:
        """The bias is known to be off."""
        self.stress_clock.close_gap()
        self.stress_clock.stop()
        logged = self._record.progress.condition
        if logged and logged.stressing:
            self.output = None
            self._log("ramping" if logged.phase in ("unseen", "excursion") else "settled")

    def _read(self) -> InstrumentError | AwaitingOperator | None:
        blindness: InstrumentError | AwaitingOperator | None = None
        self.climate = self.output = None
        try:
            if self._rack.chamber:
                self.climate = self._rack.chamber.read_climate()
                if self.climate.typed_in and (air_c := self._thermocouple_c()) is not None:
                    self.climate = replace(self.climate, temperature_c=air_c)
        except (InstrumentError, AwaitingOperator) as error:
            self.climate, blindness = None, error
        try:
            if self.stress and self.stress.voltage:
                self.output = fitted(self._rack.supply).read_output()
        except (InstrumentError, AwaitingOperator) as error:
            blindness = error
        return blindness

    def _thermocouple_c(self) -> float | None:
        if self._rack.thermocouple is None:
            return None
        voltmeter, channel = self._rack.thermocouple
        sample = voltmeter.read_temperature(channel, self._rack.thermocouple_type)
        if sample.status != OK:
            raise InstrumentError(voltmeter.name, f"the thermocouple is {sample.status}")
        return sample.value

    def _in_band(self) -> bool:
        interlocks, stress = self._interlocks, self.stress
        if self.climate and not (self.air and interlocks.climate_in_band(self.air, self.climate)):
            return False
        if stress and stress.voltage and self.output:
            return interlocks.bias_in_band(stress.voltage, self.output)
        return True

    def _phase(self, blindness: Exception | None) -> Phase:
        if blindness:
            return "unseen"
        if self.stress:
            return "counting" if self.good else "excursion"
        return "settled" if self.settled else "ramping"

    def _check_limits(self) -> None:
        voltage = self.stress.voltage if self.stress else None
        if climate := self.climate:
            self._interlocks.check_climate(climate, biased=voltage is not None)
            for warning in climate.warnings:
                if warning not in self._warnings:
                    self._record.event("chamber", "warning", f"the chamber warns: {warning}")
            self._warnings = climate.warnings
            if self.air and not climate.running:
                raise Passing("excursion", "the chamber has stopped")
        if voltage and self.output:
            self._interlocks.check_output(voltage, self.output)

    def _check_blindness(self, blindness: Exception | None, now: float) -> None:
        if not isinstance(blindness, InstrumentError):
            self._blind_since = None
            return
        if self._blind_since is None:
            self._blind_since = now
        if now - self._blind_since >= self._campaign.safety.blind_limit_h * 3600:
            raise Passing("instrument", str(blindness))

    def _check_excursion(self, phase: Phase, now: float) -> None:
        if self.settled and self.air and self.climate:
            side = self._interlocks.temperature_side(self.air, self.climate)
            # Parts that have cooled get wet when the humidity comes back.
            may_condense = side < 0 and self.air.humidity_pct is not None
            if may_condense or (side and not self.stress):
                raise Passing("excursion", f"the chamber has left {self.air}: {self._seen()}")
        if phase == "counting":
            self._astray_since = None
        elif phase == "excursion":
            if self._astray_since is None:
                self._astray_since = now
                message = f"out of tolerance at {self._seen()}; the stress clock has stopped"
                self._record.event("excursion", "warning", message)
            if now - self._astray_since >= self._campaign.safety.excursion_limit_h * 3600:
                raise Passing("excursion", f"still out of tolerance at {self._seen()}")

    def _check_sensors_agree(self) -> None:
        if not (self.settled and self.climate) or self.climate.typed_in:
            return
        try:
            air_c = self._thermocouple_c()
        except InstrumentError as error:
            raise Passing("instrument", str(error)) from error
        if air_c is not None and abs(air_c - self.climate.temperature_c) > _SENSORS_AGREE_K:
            self.stress_clock.doubt_pending("the temperature sensors disagreed")
            raise Trip(
                "sensor",
                f"the chamber reports {self.climate.temperature_c:.1f} °C, "
                f"but the rack's thermocouple {air_c:.1f} °C",
            )

    def _seen(self) -> str:
        climate, output = self.climate, self.output
        values = [
            (climate.temperature_c if climate else None, "°C"),
            (climate.humidity_pct if climate else None, "%RH"),
            (output.voltage_v if output else None, "V"),
        ]
        return ", ".join(f"{value:.1f} {unit}" for value, unit in values if value is not None)

    def _relays_in_doubt(self) -> str | None:
        if not (self.stress and self.stress.voltage and self.stress_clock.has_pending):
            return None
        try:
            return None if self._still_on_rail() else "bias relays opened by themselves"
        except AwaitingOperator:
            return None
        except InstrumentError as error:
            return str(error)

    def _log(self, phase: Phase) -> str | None:
        """Returns the reason, if the relays put the time since the last entry in doubt."""
        if doubt := self._relays_in_doubt():
            self.stress_clock.doubt_pending(doubt)
            phase = "unseen"
        climate, output, air, stress = self.climate, self.output, self.air, self.stress
        self._logged = (phase, air, stress)
        # A little early, so that rounding cannot push the entry to the look after.
        watching = self._campaign.watch
        self._log_due = self._clock.monotonic() + watching.log_every_s - watching.every_s / 2
        self._record.note(
            Condition(
                self.stress_clock.take_pending(),
                phase,
                climate.temperature_c if climate else None,
                climate.humidity_pct if climate else None,
                output.voltage_v if output else None,
                output.current_a if output else None,
                self._interlocks.setpoint_c(air) if air and self._rack.chamber else None,
                air.humidity_pct if air else None,
                stress.voltage.volts if stress and stress.voltage else None,
                stressing=stress is not None,
                typed_in=bool((climate and climate.typed_in) or (output and output.typed_in)),
            )
        )
        return doubt
