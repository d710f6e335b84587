"""What must hold for the table of a cell's transitions."""

from sequences.supervisor.states import AT_WORK, STORED_AS, TRANSITIONS, Change, Mode


def reachable(start, *, without=None):
    found, frontier = set(), {start}
    while frontier:
        found |= frontier
        frontier = {to for at in frontier for by, to in TRANSITIONS[at].items() if by != without}
        frontier -= found
    return found


def test_every_state_can_be_reached_and_every_open_one_can_end():
    assert reachable(Mode.QUEUED) == set(Mode) == set(STORED_AS)
    for mode in (each for each in Mode if TRANSITIONS[each]):
        assert {Mode.COMPLETED, Mode.ABORTED} <= reachable(mode)


def test_a_trip_holds_from_any_open_state_and_only_an_acknowledgement_lifts_it():
    for changes in filter(None, TRANSITIONS.values()):
        held = changes[Change.TRIP]
        assert STORED_AS[held] == "held"
        assert reachable(held, without=Change.ACKNOWLEDGE).isdisjoint(AT_WORK)
