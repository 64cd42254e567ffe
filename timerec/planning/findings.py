"""A replay's findings, for the terminal and as a page."""

from timerec.planning.orders import differences
from timerec.planning.replay import Replay
from timerec.report.pages.recorded import ShownDay, study_page
from timerec.report.wording.recorded import study_text


def replay_text(replay: Replay) -> str:
    return study_text(replay.name, replay.summary())


def replay_html(replay: Replay) -> str:
    days = []
    for day in replay.days:
        reorderings = differences(day.timetable, day.recorded, day.advised)
        days.append(ShownDay(day.date, day.values, day.timetable, day.recorded, day.advised, reorderings))
    return study_page(replay.name, replay.summary(), days)
