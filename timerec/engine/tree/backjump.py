"""Where a quick search goes back to from a dead end. A search for a proof never jumps.

A deadlock names the arcs of its cycle; any other dead end only blames the trains in it. Each frame keeps the reasons
why its branches failed, on a stack in the notes.
"""

from timerec.engine.domains.state import CAUSE, CAUSE_ARC, REASON, State
from timerec.engine.machine.jit import inline, inner
from timerec.engine.model.problem import NONE, Record


@inner
def note_cycle(s: State, source: int, target: int) -> None:
    """The arc from source to target has pushed its own source. Stack the posted arcs that led back there."""
    goal, e = s.goal, source
    for _ in range(goal.width):
        if e == target or goal.reasons == goal.width:
            break
        if s.notes[CAUSE_ARC, e] != NONE:
            s.notes[REASON, goal.reasons] = s.notes[CAUSE_ARC, e]
            goal.reasons += 1
        e = s.notes[CAUSE, e]
    goal.explained = e == target


@inline
def note_failure(s: State, frame: Record) -> None:
    if not s.goal.explained:
        frame.blame |= frame.trains


@inner
def jump_back(s: State) -> None:
    """Drop the exhausted frame and those that had no part in its failure; the one below inherits the reasons."""
    goal = s.goal
    failed = s.frames[goal.depth - 1]
    newest = NONE
    for i in range(failed.reasons, goal.reasons):
        if s.notes[REASON, i] < failed.arcs:
            newest = max(newest, s.notes[REASON, i])
    goal.depth -= 1
    goal.dead_end = goal.depth
    while goal.depth:
        frame = s.frames[goal.depth - 1]
        shared = frame.trains & failed.blame
        if frame.arcs <= newest or (shared and (shared in (frame.trains, failed.blame) or shared & (shared - 1))):
            break
        goal.depth -= 1
    if not goal.depth:
        return
    frame, kept = s.frames[goal.depth - 1], s.frames[goal.depth].reasons
    frame.blame |= failed.blame | frame.trains if failed.blame else 0
    goal.jumps += 1
    for i in range(failed.reasons, goal.reasons):
        arc = s.notes[REASON, i]
        if arc < frame.arcs and s.posted[arc].seen != goal.jumps:
            s.posted[arc].seen, s.notes[REASON, kept] = goal.jumps, arc
            kept += 1
    goal.reasons = kept
