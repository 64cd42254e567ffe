"""The order of the trains on each stretch of line: keeping one, and where two differ."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations, pairwise

from timerec.planning.record import stretches
from timerec.railway.runs import Times
from timerec.railway.scenario import Scenario
from timerec.railway.special import Precedence
from timerec.railway.trains import Train
from timerec.situation.decisions import order_on


def orders_of(scenario: Scenario, times: Times) -> list[Precedence]:
    """Rules that keep the trains in the order of these times, as far as those go."""
    passages: dict[str, list[tuple[int, str, Train, range]]] = defaultdict(list)
    for train in scenario.trains:
        own = times.get(train.id, ())
        for steps in (steps for steps in stretches(train) if steps.stop < len(own)):
            # The stretch's first and last runs, so that a train which starts or ends in a halt is ordered too.
            runs = [run for run in train.runs() if run.start in steps]
            for run in {runs[0], runs[-1]}:
                key = min(train.route[run.start].id, train.route[run[-1]].id)
                passages[key].append((own[run.start] + own[run.stop], train.id, train, run))
    return [
        order_on(first, its, second, theirs, decided=False)
        for users in passages.values()
        for (*_, first, its), (*_, second, theirs) in pairwise(sorted(users, key=lambda user: user[:2]))
        if first is not second
    ]


def differences(scenario: Scenario, recorded: Times, ours: Times) -> list[tuple[int, str]]:
    """A moment and a sentence for each pair of trains that our schedule takes in another order."""
    steps = {t.id: {t.route[j].id: j for run in t.runs() for j in run} for t in scenario.trains}
    return sorted(
        found for a, b in combinations(scenario.trains, 2) for found in _difference(a, b, steps[b.id], recorded, ours)
    )


def _difference(a: Train, b: Train, its: Mapping[str, int], recorded: Times, ours: Times) -> Iterator[tuple[int, str]]:
    shared = [(run, its[a.route[run.start].id]) for run in a.runs() if a.route[run.start].id in its]
    before, now = ([times[a.id][run.start] < times[b.id][k] for run, k in shared] for times in (recorded, ours))
    changed = [n for n in range(len(shared)) if before[n] != now[n]]
    if not changed:
        return
    places = [*(a.route[run.start - 1].place for run, _ in shared), a.route[shared[-1][0].stop].place]
    run, k = shared[changed[0]]
    moment = min(ours[a.id][run.start], ours[b.id][k])
    if a.odd_at(run.start) != b.odd_at(k):
        yield moment, f"{a.id} and {b.id} cross at {places[sum(now)]} instead of at {places[sum(before)]}"
    else:
        first, second = (a, b) if now[changed[0]] else (b, a)
        yield moment, f"{first.id} goes before {second.id} from {places[changed[0]]} to {places[changed[-1] + 1]}"
