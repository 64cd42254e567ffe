"""What `timerec live show` tells of a shift: its log and its handover."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from timerec.cli.console import show, show_json
from timerec.formats.text.files import write_atomic
from timerec.report.outputs import suffix_of, write_json
from timerec.report.text import table

if TYPE_CHECKING:
    from timerec.live.store import Store


def show_log(store: "Store", train: str | None, station: str | None, outputs: Sequence[str], as_json: bool) -> None:
    from timerec.live.shift.logbook import logbook
    from timerec.report.wording.log import log_csv, log_data, log_rows

    items = logbook(store, now := store.now(), train, station)
    for path in outputs:
        if suffix_of(path) == ".json":
            write_json(path, log_data(items))
        else:
            write_atomic(path, log_csv(items, store.clock))
    if as_json:
        show_json(log_data(items))
    else:
        show("\n".join(table(log_rows(items, now, store.clock), right=(0,))) if items else "The log has no such entry.")


def show_handover(store: "Store", outputs: Sequence[str]) -> None:
    from timerec.live.shift.handover import handover
    from timerec.report.pages.sheet import sheet_html
    from timerec.report.wording.sheet import sheet_text

    sheet = handover(store, store.now())
    for path in outputs:
        write_atomic(path, sheet_html(sheet)[0])
    show(sheet_text(sheet))
