"""A bound for sums that counts the open conflicts: each is charged the cheapest of its outcomes.

Two conflicts may delay a train by the same minutes, so no stretch of a train's cost may pay twice. Each charge uses up
the next stretch of the trains that might pay it (saturated cost partitioning). Charges last for one node's look-ahead.
"""

from timerec.engine.domains.nogoods import note_late, why_cost, why_enough, without_depth
from timerec.engine.machine.jit import inline, inner
from timerec.engine.machine.tables import Record
from timerec.engine.model.problem import CLAIM, FAR, SUM, Problem
from timerec.engine.tree.state import Tree


@inner
def open_accounts(p: Problem, s: Tree) -> None:
    """At first each train has paid its present cost."""
    s.charge.on = s.learning.on and p.scale.combine == SUM and not s.target.first_only
    for i in range(s.total.movers if s.charge.on else 0):
        train, account = s.movers[i], s.accounts[i]
        account.paid = account.used = account.peak = s.trains[train].cost
        account.why = why_cost(p, s, train) if account.paid > s.alone[train] else 0


@inline
def open_charge(p: Problem, s: Tree, c: int) -> None:
    """It is entered with the conflict's last mover, and only earlier ones pay: the later have their `rest_bounds`."""
    last = s.trains[p.checks[c].train].moved
    for i in range(s.registers.rivals if p.checks[c].kind == CLAIM else 0):
        last = max(last, s.trains[p.checks[s.rivals[i].claim].train].moved)
    s.charge.payers, s.charge.least, s.charge.why = last, FAR, 0


@inner
def can_pay(p: Problem, s: Tree) -> bool:
    """Whether the branch just taken leaves room for a better schedule. If so, it counts towards the charge."""
    early = outcome = why = 0
    for i in range(s.total.movers + 1):
        spare = early + (s.rest_bounds[s.movers[i]] if i < s.total.movers else 0) - s.target.value
        if spare >= 0:
            s.learning.nogood = _why_charged(p, s, i, spare)
            return False
        if i < s.total.movers:
            cost, account = s.trains[s.movers[i]].cost, s.accounts[i]
            early += account.paid + max(0, cost - account.used)
            if cost > account.used and i < s.charge.payers and outcome < s.charge.least:
                outcome += cost - account.used
                why |= why_cost(p, s, s.movers[i])
                account.peak = max(account.peak, cost)
    s.charge.least = min(s.charge.least, outcome)
    s.charge.why |= why
    return True


@inline
def _why_charged(p: Problem, s: Tree, movers: int, spare: int) -> int:
    count = 0
    for i in range(movers):
        train, account = s.movers[i], s.accounts[i]
        count = note_late(s, count, account.why, account.paid - s.alone[train])
        if s.trains[train].cost > account.used:
            count = note_late(s, count, why_cost(p, s, train), s.trains[train].cost - account.used)
    return why_enough(s, count, spare)


@inner
def close_charge(s: Tree, frame: Record) -> None:
    """Enter the charge of the conflict whose branches were just tried."""
    least = s.charge.least if s.charge.least < FAR else 0
    for i in range(s.charge.payers):
        account = s.accounts[i]
        account.used = account.peak = min(account.peak, account.used + least)
    if least:
        account = s.accounts[s.charge.payers - 1]
        account.paid += least
        account.why |= without_depth(s.charge.why | frame.nogood, s.walk.depth)
