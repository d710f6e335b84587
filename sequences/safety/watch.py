"""The safety watch: looks at the chamber and the supply, logs them, and runs the stress clock."""

import math
from collections.abc import Callable

from drivers.roles import AwaitingOperator, Climate, Clock, InstrumentError, Output, WrongInstrument
from sequences.interruptions import Interruption, Passing, Trip
from sequences.journal.facts import Condition, Phase
from sequences.journal.record import Record
from sequences.plan.planner import ROOM, Air, Stress
from sequences.rack.equipment import Rack, fitted
from sequences.safety.climate_sensor import ClimateSensor, FrozenSensor
from sequences.safety.interlocks import Interlocks
from sequences.safety.stress_clock import Moment, StressClock, moment_of

Blindness = InstrumentError | AwaitingOperator | None
# Unseen for longer, the parts may have cooled and the air warmed up again.
_STILL_SOAKED_S = 900.0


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
        self._sensor = ClimateSensor(rack, interlocks)
        self._watches_hardware = bool(rack.chamber or rack.supply)
        logged = record.progress.condition
        self.stress_clock = StressClock(record, clock, self._campaign.watch)
        self.due = self._climate_at = clock.monotonic()
        self.air: Air | None = None
        """What the chamber has been told to hold."""
        self.humid: Air | None = None
        """The humid air that it may still be making, also after the work was dropped."""
        self.soaked = self._soaked_at_start()
        """The air whose temperature the parts have."""
        self.settled = False
        self.stress: Stress | None = None
        self.live = bool(logged and logged.stressing)
        """From just before the stress begins until it is known to be off."""
        self.clear = True
        """The last look saw everything, and nothing to object to."""
        self.climate: Climate | None = None
        self.output: Output | None = None
        self.blindness: Blindness = None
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
        keep_s, log = 0.0 if log else math.inf, log or now >= self._log_due
        self.blindness = blindness = self._read(now)
        self.looked_at = self._clock.monotonic()
        self.awaits_operator = isinstance(blindness, AwaitingOperator)
        self.good = blindness is None and self._in_band()
        if self.stress and isinstance(blindness, FrozenSensor):
            self.stress_clock.doubt_pending(str(blindness))
        elif self.stress and blindness:
            self.stress_clock.unseen(str(blindness))
        elif self.stress:
            self.stress_clock.seen(self.good)
        phase, self.clear = self._phase(), False
        changed = log or phase == "excursion" or (phase, self.air, self.stress) != self._logged
        try:
            self._check_limits()
            if log:
                self._sensor.cross_check(self.climate, settled=self.settled)
            self._check_blindness(now)
            self._check_excursion(phase, now)
        except Interruption as fault:
            if fault.kind == "sensor":
                self.stress_clock.doubt_pending("the temperature sensors disagreed")
            if changed or self.stress:
                self._log("unseen" if fault.kind == "sensor" else phase)
            raise
        if changed:
            if doubt := self._log(phase, min(keep_s, self._sensor.doubtful_s)):
                raise Passing("instrument", doubt)
            self._record.commit()
        self.clear = blindness is None

    def expect(self, stress: Stress) -> None:
        """Log that the stress is about to begin."""
        self.live, self.stress = True, stress
        self.stress_clock.begin()
        self._log("settled")
        self.stress = None
        self._record.commit()

    def end_stress(self) -> None:
        """The last look has just been logged. The bias is on until `all_off`."""
        self.stress, self.output, self._astray_since = None, None, None

    def lose_track(self, cause: str) -> None:
        """After an interruption. The gap that opens here lasts until `all_off`."""
        if self.stress and self.stress_clock.has_pending:
            self._log(self._phase())
        self.stress_clock.unseen(cause)
        self.end_stress()
        self.air, self.settled = None, False

    def all_off(self) -> None:
        """The bias is known to be off."""
        self.stress_clock.end()
        if self.live:
            self.live, self.output = False, None
            self._log(self._phase())

    def declare_gap(self) -> None:
        """The bias may still be on. Put the time so far on record, since more may not follow."""
        if self.live:
            self.stress_clock.renew_gap()
            self._log("excursion")

    def _soaked_at_start(self) -> Air | None:
        progress, watching = self._record.progress, self._campaign.watch
        logged, room_c = progress.condition, self._interlocks.setpoint_c(ROOM)
        if logged is None or logged.set_temperature_c is None:
            return ROOM
        if logged.phase not in ("settled", "counting"):
            return None
        if logged.set_temperature_c == room_c:
            return ROOM
        then = Moment(logged.monotonic_s or math.inf, progress.condition_utc)
        fresh = moment_of(self._clock).since(then) <= _STILL_SOAKED_S + watching.log_every_s
        return Air(logged.set_temperature_c) if fresh else None

    def _read(self, now: float) -> Blindness:
        blindness: Blindness = None
        self.climate = self.output = None
        try:
            if self._rack.chamber:
                self.climate = self._sensor.read(now, self.air if self.settled else None)
                self._follow_parts(self.climate, now)
        except (InstrumentError, AwaitingOperator) as error:
            blindness = error
        try:
            if self.stress and self.stress.voltage:
                self.output = fitted(self._rack.supply).read_output()
        except InstrumentError as error:
            blindness = blindness if isinstance(blindness, InstrumentError) else error
        except AwaitingOperator as asked:
            blindness = blindness or asked
        return blindness

    def _follow_parts(self, climate: Climate, now: float) -> None:
        unseen_s, self._climate_at = now - self._climate_at, now
        if self.soaked and not self.settled:
            too_long = unseen_s > _STILL_SOAKED_S + self._campaign.watch.every_s
            if too_long or self._interlocks.temperature_side(self.soaked, climate):
                self.soaked = None

    def _in_band(self) -> bool:
        interlocks, stress = self._interlocks, self.stress
        if self.climate and not (self.air and interlocks.climate_in_band(self.air, self.climate)):
            return False
        if stress and stress.voltage and self.output:
            return interlocks.bias_in_band(stress.voltage, self.output)
        return True

    def _phase(self) -> Phase:
        if self.blindness or (self.live and not self.stress):
            return "unseen"
        if self.stress:
            return "counting" if self.good else "excursion"
        return "settled" if self.settled else "ramping"

    def _check_limits(self) -> None:
        voltage = self.stress.voltage if self.stress else None
        if climate := self.climate:
            if climate.warnings != self._warnings:
                for warning in sorted({*climate.warnings} - {*self._warnings}):
                    self._record.event("chamber", "warning", f"the chamber warns: {warning}")
                self._warnings = climate.warnings
            held_at = self.air if self.settled else None
            self._interlocks.check_climate(climate, held_at, biased=voltage is not None)
        if voltage and self.output:
            self._interlocks.check_output(voltage, self.output)
        if climate and self.air and not climate.running:
            raise Passing("excursion", "the chamber has stopped")

    def _check_blindness(self, now: float) -> None:
        blindness = self.blindness
        if isinstance(blindness, WrongInstrument):
            raise Trip("instrument", str(blindness))
        if blindness is None or (self.awaits_operator and not self._must_not_wait()):
            self._blind_since = None
            return
        if self._blind_since is None:
            self._blind_since = now
        if now - self._blind_since >= self._campaign.safety.blind_limit_h * 3600:
            if self.awaits_operator:
                raise Passing("operator", "nobody has read the chamber, so the bias is off")
            raise Passing("instrument", str(blindness))

    def _must_not_wait(self) -> bool:
        """The bias is on in a chamber that neither a person nor a thermocouple looks at."""
        unread = self.climate is None and self._rack.chamber is not None
        biased = self.output is not None and not self.output.typed_in
        covered = self._rack.thermocouple or self._campaign.watch.count_unobserved
        return unread and biased and not covered

    def _check_excursion(self, phase: Phase, now: float) -> None:
        if (self.settled or self.humid) and self.air and self.climate:
            side = self._interlocks.temperature_side(self.air, self.climate)
            if side:
                self.soaked = None
            # Parts that have cooled get wet when the humidity comes back.
            may_condense = side < 0 and self.humid
            if may_condense or (side and self.settled and not self.stress):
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
        except Exception as error:  # This is also on the way to the safe state.
            return str(error)

    def _log(self, phase: Phase, keep_s: float = 0.0) -> str | None:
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
                self.stress_clock.take_pending(keep_s if phase == "counting" else 0.0),
                phase,
                climate.temperature_c if climate else None,
                climate.humidity_pct if climate else None,
                output.voltage_v if output else None,
                output.current_a if output else None,
                self._interlocks.setpoint_c(air) if air and self._rack.chamber else None,
                air.humidity_pct if air else None,
                stress.voltage.volts if stress and stress.voltage else None,
                stressing=self.live,
                typed_in=bool((climate and climate.typed_in) or (output and output.typed_in)),
                monotonic_s=self.stress_clock.accounted_until_s,
            )
        )
        return doubt
