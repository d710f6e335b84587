"""Making a whole bench safe, with no database."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from bench.contact.session import Session
from bench.contact.stop_requests import Listener
from bench.errors import RunFailed
from bench.station.corrections import unknown_units
from drivers.roles import BreakdownTester, Instrument, InsulationMeter, Supply
from sequences.rack.equipment import Rack
from sequences.rack.fixtures.relays import RelayFixture
from sequences.safety.safe_state import DEADLINE_S, in_parallel, reach_safe_state

_QUICK_ANSWER_S = 2.0
_LAST_ANSWER_S = 4 * DEADLINE_S
_BY_HAND = "by hand"
_MOST_ROUNDS = 10


@dataclass
class Outcome:
    unconfirmed: dict[str, str] = field(default_factory=dict)
    held: list[str] = field(default_factory=list)
    """The campaigns that a running capbench now holds."""
    discharge_by_hand: list[str] = field(default_factory=list)


def make_safe(session: Session, running: Sequence[Listener], given_by: str) -> Outcome:
    """A running capbench is told first, since it would switch a supply on again."""
    outcome, racks = Outcome(), session.hardware.every_rack()
    outcome.discharge_by_hand = [r.name for r in racks if r.wiring is None and _sources(r)]
    for listener in running:
        listener.ask(given_by)
    for listener in running:
        answer = listener.answer(_QUICK_ANSWER_S)
        if answer is None:
            jobs = {s.name: s.switch_off for rack in racks for s in _sources(rack)}
            in_parallel(jobs, DEADLINE_S)
            answer = listener.answer(_LAST_ANSWER_S)
        if answer is None:
            problem = "it does not answer, and may switch on again; end it"
            outcome.unconfirmed[f"the capbench with --data {listener.data}"] = problem
            continue
        outcome.unconfirmed |= answer.unconfirmed
        outcome.held += answer.held
        racks = [rack for rack in racks if not _names(rack) <= set(answer.instruments)]
    outcome.unconfirmed |= _switch_off(session, racks)
    return outcome


def _switch_off(session: Session, racks: Sequence[Rack]) -> dict[str, str]:
    """Everything with a port goes first; only then is a person asked for the rest."""
    problems = reach_safe_state(racks)
    with suppress(RunFailed):
        for _ in range(_MOST_ROUNDS):
            if not _ask_for_manual_work(session, problems):
                break
            problems = reach_safe_state(racks)
    # A chamber that takes no setpoint, because it runs a program, may still be stopped.
    refusing = {
        rack.chamber.name: rack.chamber.stop
        for rack in racks
        if rack.chamber and not problems.get(rack.chamber.name, _BY_HAND).startswith(_BY_HAND)
    }
    for name in refusing.keys() - in_parallel(refusing, DEADLINE_S).keys():
        del problems[name]
    for rack in racks:
        key = f"rack {rack.name}"
        if rack.wiring is None or key in problems:
            continue
        if any(source.name in problems for source in _sources(rack)):
            problems[key] = "not discharged, since one of its sources may be on"
            continue
        units = unknown_units(rack.wiring.measure)
        try:
            session.do(RelayFixture(rack.wiring, rack.lcr, units, session.clock).make_cold())
        except RunFailed as error:
            problems[key] = str(error)
    return problems


def _ask_for_manual_work(session: Session, problems: dict[str, str]) -> bool:
    """False if there is none. A reading that is merely wanted is not asked for."""
    asked = {
        prompt_id: question
        for prompt_id, question in session.prompts.open_questions().items()
        if f"{_BY_HAND}: {question.text}" in problems.values()
    }
    for prompt_id, question in asked.items():
        session.prompts.answer(prompt_id, session.have_done(question), "the terminal")
    return bool(asked)


def _sources(rack: Rack) -> list[Supply | InsulationMeter | BreakdownTester]:
    return [source for source in (rack.supply, rack.insulation, rack.breakdown) if source]


def _names(rack: Rack) -> set[str]:
    chamber: list[Instrument] = [rack.chamber] if rack.chamber else []
    return {instrument.name for instrument in (*_sources(rack), *chamber)}
