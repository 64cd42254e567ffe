"""The short flags for events, and the situation that a command's options describe."""

import re
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from math import inf
from typing import TYPE_CHECKING, Any

import click

from timerec.cli.console import note
from timerec.errors import InputError
from timerec.railway.events import Closed, Reopened
from timerec.railway.scenario import Scenario
from timerec.report.text import printable

if TYPE_CHECKING:
    from timerec.situation.log import Log

FLAGS = [
    click.option(flag, multiple=True, metavar=metavar, help=f"{about} Repeatable.")
    for flag, metavar, about in (
        ("--delay", "TRAIN[@PLACE]=5m", "It enters, or leaves that place, so much late."),
        ("--expect", "TRAIN[@PLACE]=10:05", "It does so no sooner than then."),
        ("--cancel", "TRAIN", "It does not run."),
        ("--close", "A-B=10:00-10:20", "Close a section, a place or a resource; with no end, until further notice."),
        ("--block", "A-B=7:00-10:00", "Close all tracks between two stations; with no end, until further notice."),
        ("--slow", "A-B=30@10:00-12:00", "Restrict it to so many km/h."),
        ("--reopen", "A-B=10:10", "Its closure, blockade or restriction ends early."),
    )
]
_PERIOD = r"([^=@–-]+)[–-]([^=@–-]+)"


def flag_events(
    trains: Container[str],
    delay: tuple[str, ...] = (),
    expect: tuple[str, ...] = (),
    cancel: tuple[str, ...] = (),
    close: tuple[str, ...] = (),
    block: tuple[str, ...] = (),
    slow: tuple[str, ...] = (),
    reopen: tuple[str, ...] = (),
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each flag as it was typed, with its event."""
    given: dict[str, str] = {}
    for text in delay:
        subject, value = _parts("--delay", text, r"(.+)=(.*)", "TRAIN=DURATION, as in J2=5m or J2@Ibis=5m")
        if subject in given:
            raise InputError(f"--delay {text}: train {subject!r} already has the delay {given[subject]}")
        given[subject] = value
        if re.fullmatch(r"\s*[1-9]\d{0,5}\s*", value):
            note(printable(f"warning: --delay {text} means {int(value)} seconds; for minutes write {int(value)}m"))
        yield f"--delay {text}", _train_at(subject, trains) | {"delay": value}
    for text in expect:
        subject, value = _parts("--expect", text, r"(.+)=(.*)", "TRAIN=TIME")
        yield f"--expect {text}", _train_at(subject, trains) | {"expected": value}
    for text in cancel:
        yield f"--cancel {text}", {"train": text, "cancelled": True}
    for text in close:
        yield f"--close {text}", _closure("--close", text, "RESOURCE")
    for text in block:
        yield f"--block {text}", _closure("--block", text, "A-B") | {"tracks": "all"}
    for text in slow:
        pattern, form = (
            rf"(.+)=(\d{{1,9}}(?:\.\d+)?) ?(?:km/h)?@{_PERIOD}",
            "SECTION=KM/H@FROM-TO, as in Ibis-Jay=30@8:00-10:00",
        )
        name, speed, start, end = _parts("--slow", text, pattern, form)
        yield f"--slow {text}", {"resource": name, "from": start, "to": end, "speed": float(speed)}
    for text in reopen:
        name, time = _parts("--reopen", text, r"(.+)=(.*)", "RESOURCE=TIME")
        yield f"--reopen {text}", {"resource": name, "reopened": time}


def _closure(flag: str, text: str, subject: str) -> dict[str, Any]:
    form = f"{subject}=FROM-TO, as in Ibis-Jay=10:00-10:20, or Ibis-Jay=10:00- until further notice"
    name, start, end = _parts(flag, text, r"(.+)=([^=@–-]+)[–-]([^=@–-]*)", form)
    return {"resource": name, "from": start} | ({"to": end} if end.strip() else {})


def widened(data: dict[str, Any], log: "Log", now: int | None) -> dict[str, Any]:
    """A flag's event. A reopening is of all tracks if the stretch is blocked at that time."""
    if "reopened" not in data:
        return data
    whole = data | {"tracks": "all"}
    with suppress(InputError):  # the event as it was typed gets the better message
        event = log.reader.read(whole, now).event
        assert isinstance(event, Reopened)
        blockades = [closed for closed in log.amendments() if isinstance(closed, Closed) and closed.track.all_lines]
        blocked = {name for each in blockades if each.start <= event.time <= each.end for name in each.track.resources}
        if not blocked.isdisjoint(event.track.resources):
            return whole
    return data


def _parts(flag: str, text: str, pattern: str, form: str) -> tuple[str, ...]:
    if not (match := re.fullmatch(pattern, text)):
        raise InputError(f"{flag} {text}: write {form}")
    return match.groups()


def _train_at(subject: str, trains: Container[str]) -> dict[str, Any]:
    """A train's own id may hold an @, as before its date."""
    cuts = [cut.start() for cut in re.finditer(r"@(?!\d\d-\d\d(@|$))", subject)]
    if subject in trains or not cuts:
        return {"train": subject}
    cut = next((i for i in cuts if subject[:i] in trains), cuts[0])
    return {"train": subject[:cut], "place": subject[cut + 1 :]}


def read_events(
    scenario: Scenario,
    events: Sequence[str],
    now: str | None,
    realtime: str | None,
    seconds: float = inf,
    **flags: tuple[str, ...],
) -> tuple["Log", int | None]:
    """The events of a feed, of files and of the flags, in that order, and the moment to start from."""
    from timerec.formats.events.lines import read_lines
    from timerec.formats.scenario.special import clock_of
    from timerec.situation.log import Log

    log, moment = Log(scenario, seconds=seconds), None if now is None else clock_of(scenario).time(now, "--now")
    if realtime is not None:
        made = _admit_feed(log, realtime, moment)
        moment = made if moment is None else moment
    near = 0 if moment is None and scenario.service_day and scenario.service_day.dated else moment
    for path in events:
        for place, line in read_lines(path).items():
            _admit(log, f"{path}: {place}", line, near, moment)
    for where, data in flag_events(log.reader.names.trains, **flags):
        _admit(log, where, widened(data, log, near), near, moment)
    return log, moment


def _admit(log: "Log", where: str, data: object, near: int | None, now: int | None) -> None:
    """`near` only tells which day is meant, and is no clock."""
    try:
        log.enter(log.reader.read(data, near), now)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _admit_feed(log: "Log", path: str, now: int | None) -> int | None:
    """One train's bad update does not cost those of the others. Return the feed's moment."""
    from timerec.formats.gtfs.realtime import FEED_BYTES, TripUpdates
    from timerec.formats.text.files import read_bytes
    from timerec.live.feed.addresses import is_url
    from timerec.report.wording.summary import feed_summary
    from timerec.situation.feed import follow

    if is_url(path):  # it may hold a key, so it is not repeated
        raise InputError("--realtime: give a file here; only `timerec live run` fetches an address")
    updates = TripUpdates(log.timetable).read(read_bytes(path, FEED_BYTES), path, now)
    note(printable(f"{path}: {feed_summary(updates.trains, updates.lost_trips, updates.lost_stops)}"))
    for warning in follow(log, updates)[1].values():
        log.warn(f"{path}: {warning}")
    return updates.moment
