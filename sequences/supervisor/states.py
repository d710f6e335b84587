"""The states of a cell, and the one table of the changes between them."""

from enum import Enum, auto

from sequences.journal.facts import State


class Mode(Enum):
    QUEUED = auto()
    HELD_IN_QUEUE = auto()
    SECURING = auto()
    """Making the rack safe, at a start or after an order."""
    WORKING = auto()
    RECOVERING = auto()
    """Waiting, and then making the rack safe, after a fault that may pass."""
    RETRYING = auto()
    """At work again, but no further than it was at the fault."""
    PAUSING = auto()
    PAUSED = auto()
    TRIPPED = auto()
    """Held, and still being made safe."""
    HELD = auto()
    """As safe as it can be made, until a person acknowledges the trip."""
    STOPPED = auto()
    COMPLETED = auto()
    ABORTED = auto()


class Change(Enum):
    RACK_IS_FREE = auto()
    SECURED = auto()
    MOVED_ON = auto()
    AT_REST = auto()
    DONE = auto()
    FAULT = auto()
    TRIP = auto()
    ORDER = auto()
    """Any order that the present work cannot take in."""
    PAUSE = auto()
    ACKNOWLEDGE = auto()
    ABORT = auto()
    STOP = auto()


M, C = Mode, Change
_ON_THE_RACK = {C.FAULT: M.RECOVERING, C.TRIP: M.TRIPPED, C.STOP: M.STOPPED}
_ENDINGS = {C.DONE: M.COMPLETED, C.ABORT: M.ABORTED}
_IN_THE_QUEUE = {C.TRIP: M.HELD_IN_QUEUE, C.ABORT: M.ABORTED}
_WHILE_HELD = {
    C.AT_REST: M.HELD,
    C.TRIP: M.TRIPPED,
    C.ORDER: M.TRIPPED,
    C.ACKNOWLEDGE: M.SECURING,
    C.ABORT: M.ABORTED,
    C.STOP: M.STOPPED,
}
TRANSITIONS: dict[Mode, dict[Change, Mode]] = {
    M.QUEUED: _IN_THE_QUEUE | {C.RACK_IS_FREE: M.SECURING},
    M.HELD_IN_QUEUE: _IN_THE_QUEUE | {C.RACK_IS_FREE: M.TRIPPED, C.ACKNOWLEDGE: M.QUEUED},
    M.SECURING: _ON_THE_RACK | {C.ORDER: M.SECURING, C.SECURED: M.WORKING, C.PAUSE: M.PAUSING},
    M.WORKING: _ON_THE_RACK | _ENDINGS | {C.ORDER: M.SECURING},
    M.RECOVERING: _ON_THE_RACK | {C.ORDER: M.RECOVERING, C.SECURED: M.RETRYING, C.PAUSE: M.PAUSING},
    M.RETRYING: _ON_THE_RACK | _ENDINGS | {C.ORDER: M.RECOVERING, C.MOVED_ON: M.WORKING},
    M.PAUSING: _ON_THE_RACK | {C.ORDER: M.SECURING, C.AT_REST: M.PAUSED},
    M.PAUSED: _ON_THE_RACK | {C.ORDER: M.SECURING},
    M.TRIPPED: _WHILE_HELD | {C.FAULT: M.TRIPPED},
    M.HELD: _WHILE_HELD | {C.FAULT: M.HELD},
    M.STOPPED: {},
    M.COMPLETED: {},
    M.ABORTED: {},
}
STORED_AS: dict[Mode, State] = {
    M.QUEUED: "queued",
    M.HELD_IN_QUEUE: "held",
    M.SECURING: "running",
    M.WORKING: "running",
    M.RECOVERING: "waiting",
    M.RETRYING: "waiting",
    M.PAUSING: "pausing",
    M.PAUSED: "paused",
    M.TRIPPED: "held",
    M.HELD: "held",
    M.STOPPED: "stopped",
    M.COMPLETED: "completed",
    M.ABORTED: "aborted",
}
IN_THE_QUEUE = (M.QUEUED, M.HELD_IN_QUEUE)
AT_REST = (M.PAUSED, M.HELD)
AT_WORK = (M.WORKING, M.RETRYING, M.PAUSING)
"""In the others, a fault that may pass does not cut short the way to safety."""


def mode_at_start(state: State | None, *, has_begun: bool) -> Mode:
    if state in ("completed", "aborted"):
        return M.COMPLETED if state == "completed" else M.ABORTED
    if state == "held":
        return M.TRIPPED if has_begun else M.HELD_IN_QUEUE
    return M.SECURING if has_begun else M.QUEUED
