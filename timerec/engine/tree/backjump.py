"""Where a quick search goes back to from a dead end. It is a guess, so a proof uses nogoods instead.

Those know only the first 62 depths, and a dive is thousands deep.

A deadlock names the arcs of its cycle; any other dead end only blames the trains in it. Each frame keeps the reasons
why its branches failed, on the stack of `reasons`.
"""

from timerec.engine.machine.jit import inline, inner
from timerec.engine.machine.tables import Record
from timerec.engine.model.problem import NONE
from timerec.engine.tree.state import Tree


@inner
def note_cycle(s: Tree, source: int, target: int) -> None:
    """The arc from source to target has failed. If it pushed its own source, stack the posted arcs that led there."""
    if not s.strategy.backjump or s.pushes[source].by_event == NONE:
        return
    e = source
    for _ in range(len(s.reasons)):
        if e == target or s.walk.reasons == len(s.reasons):
            break
        if s.pushes[e].by_arc != NONE:
            s.reasons[s.walk.reasons] = s.pushes[e].by_arc
            s.walk.reasons += 1
        e = s.pushes[e].by_event
    s.walk.explained = e == target


@inline
def note_failure(s: Tree, frame: Record) -> None:
    """Note that one of the frame's branches has failed. Without a cycle to name, blame the trains of the conflict."""
    if not s.walk.explained:
        frame.blame |= frame.trains
    frame.nogood |= s.learning.nogood


@inner
def jump_back(s: Tree) -> None:
    """Drop the exhausted frame and those that had no part in its failure; the one below inherits the reasons."""
    failed = s.frames[s.walk.depth - 1]
    newest = NONE  # the latest arc from above this frame that is among its reasons
    for i in range(failed.reasons, s.walk.reasons):
        if s.reasons[i] < failed.arcs:
            newest = max(newest, s.reasons[i])
    s.walk.depth -= 1
    s.walk.dead_end = s.walk.depth
    while s.walk.depth:
        frame = s.frames[s.walk.depth - 1]
        # A frame had a part if it posted that arc, or if it shares with the blame two trains, or all that either has.
        shared = frame.trains & failed.blame
        if frame.arcs <= newest or (shared and (shared in (frame.trains, failed.blame) or shared & (shared - 1))):
            break
        s.walk.depth -= 1
    if not s.walk.depth:
        return
    frame, kept = s.frames[s.walk.depth - 1], s.frames[s.walk.depth].reasons
    frame.blame |= failed.blame | frame.trains if failed.blame else 0
    s.walk.jumps += 1
    for i in range(failed.reasons, s.walk.reasons):
        arc = s.reasons[i]
        if arc < frame.arcs and s.handed_down[arc] != s.walk.jumps:
            s.handed_down[arc], s.reasons[kept] = s.walk.jumps, arc
            kept += 1
    s.walk.reasons = kept
