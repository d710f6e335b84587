"""The last resort: sources off and chambers to room, with no database and within a deadline."""

import threading
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import partial

from drivers.roles import AwaitingOperator, Chamber, InstrumentError
from sequences.rack.equipment import Rack
from sequences.safety.room import towards_room

SAFE_TEMPERATURE_C = 23.0
DEADLINE_S = 15.0
"""For each of the three stages."""


def reach_safe_state(
    racks: Collection[Rack], *, chambers: bool = True, deadline_s: float = DEADLINE_S
) -> dict[str, str]:
    """Returns, by instrument, what could not be confirmed.

    Unit relays stay as they are: the parts may still be charged, and the discharge relays drain
    them where they hang.
    """
    sources = {s.name: s for r in racks for s in (r.supply, r.insulation, r.breakdown) if s}
    problems = in_parallel({name: s.switch_off for name, s in sources.items()}, deadline_s)
    cold = [rack for rack in racks if problems.keys().isdisjoint(_source_names(rack))]
    problems |= in_parallel({f"rack {r.name}": partial(_discharge, r) for r in cold}, deadline_s)
    if chambers:
        jobs = {r.chamber.name: partial(_to_room, r.chamber, r) for r in racks if r.chamber}
        problems |= in_parallel(jobs, deadline_s)
    return problems


def in_parallel(jobs: Mapping[str, Callable[[], object]], deadline_s: float) -> dict[str, str]:
    """One thread each, so that a silent instrument delays no other."""
    problems = dict.fromkeys(jobs, "no answer in time")

    def attempt(name: str) -> None:
        try:
            jobs[name]()
        except AwaitingOperator as asked:
            problems[name] = f"by hand: {asked}"
        except InstrumentError as error:
            problems[name] = error.problem
        except Exception as error:  # A bug in one driver must not end the routine.
            problems[name] = repr(error)
        else:
            del problems[name]

    threads = [threading.Thread(target=attempt, args=[name], daemon=True) for name in jobs]
    for thread in threads:
        thread.start()
    # Real time on purpose: this bounds a call that hangs outside every clock.
    end = time.monotonic() + deadline_s
    for thread in threads:
        thread.join(max(end - time.monotonic(), 0))
    return dict(problems)


def _source_names(rack: Rack) -> list[str]:
    return [source.name for source in (rack.supply, rack.insulation, rack.breakdown) if source]


def _discharge(rack: Rack) -> None:
    if wiring := rack.wiring:
        for switch, channel in (pulser.trigger for pulser in wiring.pulsers):
            switch.set_relays(open=[channel])
        for relay in (wiring.rail_discharge, wiring.bus_discharge):
            if relay:
                relay[0].set_relays(close=[relay[1]])


def _to_room(chamber: Chamber, rack: Rack) -> None:
    """Cold parts take one step only: nobody is left to pace the others."""
    climate = None
    with suppress(AwaitingOperator):
        climate = chamber.read_climate()
        if not climate.running:
            return
    chamber.set_climate(*towards_room(rack, climate, SAFE_TEMPERATURE_C))
