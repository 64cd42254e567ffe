"""Whether the model, given the dispatchers' orders, runs a day as it was recorded. If not, a gain means nothing."""

from timerec.planning.own_delays import REACTION
from timerec.planning.record import RecordedDay
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.runs import Times
from timerec.report.wording.recorded import more_delay_text, unlike_move_text

LATER = 180
"""On 169 of 171 real days, no move is over 88 s later than its record. On the other two, 425 s and 653 s."""
EARLIER = 2 * REACTION
"""The model drops the reaction after each wait. On 170 of those days, no move gains over 268 s, and on one 540 s."""
TRUE_TO_LIFE = 0.1
"""The share by which the model's delay may differ from the record's."""


def unlikeness(day: RecordedDay, ran: Times, modelled: Times) -> str | None:
    """Why the model is far from the record, if it is. It is the same for each objective, and knows of no gain."""
    trains = day.timetable.trains
    for train in trains:
        for step in sorted(step for step in day.actual[train.id] if step < len(train.route)):
            recorded, time = ran[train.id][step], modelled[train.id][step]
            if not -EARLIER <= time - recorded <= LATER:
                return unlike_move_text(train, step, recorded, time, day.timetable.clock)
    delay = OBJECTIVES["total-delay"]
    in_record, in_model = delay.evaluate(trains, ended(day, ran)), delay.evaluate(trains, modelled)
    if in_model - in_record > max(LATER, TRUE_TO_LIFE * in_record):
        return more_delay_text(in_record, in_model)
    return None


def ended(day: RecordedDay, ran: Times) -> Times:
    """The record, in which each train stays at its last station only as long as it is booked to."""
    return {t.id: [*ran[t.id][:-1], ran[t.id][-2] + t.durations[-1]] for t in day.timetable.trains}
