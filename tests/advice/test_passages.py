"""A train's passages over its sections."""

from tests.support.small_line import small_line, train
from timerec.advice.passages import passages_of, queues
from timerec.formats.scenario.document import parse_scenario

UP, DOWN = parse_scenario(small_line(train("X", "A", "C", 0), train("Y", "C", "A", 10))).trains


def test_a_train_that_is_held_on_the_line_has_only_the_passages_that_it_completes():
    times = UP.planned_times()
    first, second = passages_of(UP, times)
    assert (first.arrived, first.ready, first.enters, first.clears) == (0, times[1], times[1], second.arrived)
    assert [passage.steps for passage in passages_of(UP, times[: second.steps.stop])] == [first.steps]


def test_opposing_trains_queue_for_each_section_in_the_order_of_entry():
    passages = [passage for each in (UP, DOWN) for passage in passages_of(each, each.planned_times())]
    orders = {tuple((passage.train.id, passage.odd) for passage in queue) for queue in queues(passages)}
    assert orders == {(("X", True), ("Y", False)), (("Y", False), ("X", True))}
