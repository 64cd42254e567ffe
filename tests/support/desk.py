"""Reading the desk's page, filling its forms, and a desk inside the test's own process."""

import socket
import threading
from contextlib import closing, contextmanager
from types import SimpleNamespace

from tests.support.clock import at
from timerec import read
from timerec.desk import solver
from timerec.desk.live_desk import LiveDesk
from timerec.desk.standby import StandbyLoop, Wishes
from timerec.desk.what_if import WhatIf
from timerec.live.store import Store
from timerec.situation.log import Log
from timerec.solving.kernels import warm_up


@contextmanager
def _in_a_thread(desk):
    """On a free loopback port. It starts sooner than a process, and a test can patch it."""
    import uvicorn

    from timerec.desk.guard import Guard
    from timerec.desk.routes import Routes

    routes = Routes(desk)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port = listener.getsockname()[1]
        config = uvicorn.Config(Guard(routes.app(), port, "test"), lifespan="off", ws="none", log_config=None)
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield SimpleNamespace(port=port, address=f"http://127.0.0.1:{port}/?token=test")
        finally:
            routes.close()
            server.should_exit = True
            thread.join()


@contextmanager
def what_if_desk(file, *events, now=None):
    warm_up()
    solver.loaded.set()
    log, now = Log(read(file)), now and at(now)
    for event in events:
        log.admit(event, now)
    with _in_a_thread(WhatIf(log, now, "total-delay", time_limit=1)) as served:
        yield served


@contextmanager
def live_desk(file, folder):
    """Its loop runs only at `cycle(now, *events)`, and its clock all but stands in between."""
    warm_up()
    solver.loaded.set()
    path = folder / "day.db"
    with Store.create(path, read(file)) as store:

        def cycle(now, *events):
            store.report_together(events)
            StandbyLoop(path, Wishes(at(now), 0.001, silence="on-time"), lambda line: None).look(store)

        standby = StandbyLoop(path, Wishes(), lambda line: None)
        with closing(LiveDesk(path, standby)) as desk, _in_a_thread(desk) as served:
            served.store, served.cycle = store, cycle
            yield served


def events(page):
    return page.locator("#event-list li span")


def badge(page):
    return page.locator(".status:visible")


def stored(database):
    with Store(database) as store:
        return list(store.reports())


def fill_form(page, kind, **values):
    page.click("#add")
    page.select_option("#kind", kind)
    for key, value in values.items():
        page.fill(f"#field-{key.rstrip('_')}", value)
    page.click("#try")
