"""A feed's runs on the days of the line's own clocks.

A feed counts from noon less twelve hours of each service day, in its agency's time zone. The line may lie in another
zone, and a day is not 24 hours long when the clocks change.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date

from timerec.drafting.traffic.runs import TripRun, shifted
from timerec.errors import InputError
from timerec.formats.published import Published, Station, plain
from timerec.formats.text.limits import DAY
from timerec.railway.days import ServiceDay


def zone_of(published: Published, stations: Iterable[Station]) -> str:
    """That of most of these stations."""
    return Counter(station.timezone or published.timezone for station in stations).most_common(1)[0][0]


def feed_shift(published: Published, shown: ServiceDay, service_day: int = 0) -> int:
    """What to add to the times of a service day, which is counted from the one that is `shown`."""
    try:
        return ServiceDay(shown.date, published.timezone).start(service_day) - shown.start()
    except OverflowError:  # the calendar ends
        return service_day * DAY
    except InputError as error:
        if shown.timezone != published.timezone:
            raise InputError(f"{published.path}: {error}") from None
        return service_day * DAY  # a timetable of one day needs no zone until it meets a clock


def today_in(zone: str) -> date:
    """The machine's date if the zone is not known."""
    with suppress(InputError):
        return ServiceDay.today(zone).date
    return date.today()


def on_local_days(runs: Sequence[TripRun], published: Published, shown: ServiceDay, today: int) -> list[TripRun]:
    """Each run on the day on which it enters, and on each later day from its first call after that day's start."""
    usual = feed_shift(published, shown)
    most_days = max(run.visits[-1].departure or 0 for run in runs) // DAY + 2
    exact = {back: feed_shift(published, shown, -back) for back in range(-1, most_days + 1)}
    local = [_enters_early(run, usual) for run in runs]
    whole = [part for run in local for part in _seen(run, 0, usual, exact, today)]
    later = [part for run in local for n in range(1, most_days + 1) for part in _seen(run, n, usual, exact, today)]
    return whole + later


def before_the_day(runs: Sequence[TripRun], published: Published, shown: ServiceDay, today: int) -> list[str]:
    """The night trips that are over by the hour after midnight at which a day begins if the clocks go back."""
    shift = feed_shift(published, shown, -1)
    lead = feed_shift(published, shown) - DAY - shift
    last_calls = {run.trip: run.visits[-2].departure or 0 for run in runs if run.days << 1 & today}
    return [plain(trip.name or trip.id[-60:]) for trip, time in last_calls.items() if -lead < time + shift <= 0]


def _enters_early(run: TripRun, shift: int) -> TripRun:
    return replace(run, early=True) if (run.visits[0].departure or 0) + shift < 0 else run


def _seen(run: TripRun, later: int, usual: int, exact: dict[int, int], today: int) -> Iterator[TripRun]:
    """The run as it is seen so many days after it enters. A change of the clocks moves it on the chosen day alone."""
    back = later - run.early
    days, shift = run.days << later >> run.early, usual - back * DAY
    shifts = {shift: days} if exact[back] == shift else {shift: days & ~today, exact[back]: days & today}
    for seconds, own_days in shifts.items():
        visits = run.visits
        if later and (visits[-1].departure or 0) + seconds <= 0:  # as most runs do, it has ended by then
            continue
        if later:
            ahead = (n for n, visit in enumerate(visits) if visit.departure is not None and visit.departure > -seconds)
            visits = visits[next(ahead) :]
        if own_days and len(visits) > 1:
            yield replace(run, visits=shifted(visits, seconds) if seconds else visits, days=own_days, overnight=later)
