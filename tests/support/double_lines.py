"""Hypothesis strategies for a reversible double line, and for events on its track."""

from hypothesis import strategies as st

from timerec import parse_scenario

PLACES = "A", "B", "C"


@st.composite
def double_lines(draw):
    """A to B is double and reversible. A step takes 5 to 30 s, so that the trains are in each other's way."""
    stations = [
        {"name": name, "km": 0.8 * i, "length": 100, "tracks": draw(st.integers(2, 3))} for i, name in enumerate(PLACES)
    ]
    stations[1] |= {"double": True, "reversible": True, "blocks": draw(st.integers(1, 2))}
    stations[1]["crossover_time"] = draw(st.sampled_from([0, 0, 7]))
    if draw(st.booleans()):
        stations[0]["tracks"] = {"odd": 1, "even": 1}
    categories = [
        {"id": "fast", "priority": 3, "speed": 72, "stop_time": 6, "start_time": 8, "release_time_standing": 4},
        {"id": "slow", "priority": 1, "speed": 36, "stops": "all", "dwell": 20, "min_dwell": 5},
    ]
    trains = [
        {"id": f"T{n}", "category": draw(st.sampled_from(["fast", "slow"])), "enters": draw(st.integers(0, 90))}
        | dict(zip(("from", "to"), draw(st.sampled_from(["AB", "BA", "AC", "CA"])), strict=True))
        for n in range(draw(st.integers(2, 3)))
    ]
    rules = {
        "crossing": draw(st.sampled_from([0, 9])),
        "non_simultaneous_arrival": 4,
        "wait_outside": draw(st.booleans()),
    }
    return parse_scenario({"rules": rules, "categories": categories, "trains": trains, "line": {"stations": stations}})


@st.composite
def track_events(draw):
    """Up to two closures, and perhaps a restriction."""

    def event(names):
        start = draw(st.integers(0, 120))
        return {"resource": draw(st.sampled_from(names)), "from": start, "to": start + draw(st.integers(0, 200))}

    events = [event(["A-B", "B-A", "A-B.1", "B-C"]) for _ in range(draw(st.integers(0, 2)))]
    if draw(st.integers(0, 2)):
        events.append(event(["A-B", "B-A", "A-B.1", "B-C", "B", "C"]) | {"speed": draw(st.sampled_from([18, 50]))})
    return events
