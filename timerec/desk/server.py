"""The desk's process, from its address to its end."""

import errno
import os
import secrets
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable

import uvicorn

from timerec.desk import solver
from timerec.desk.guard import Guard
from timerec.desk.routes import Routes
from timerec.desk.seat import Desk
from timerec.desk.standby import StandbyLoop
from timerec.errors import InputError

_SHUTDOWN = 2
"""Seconds for which the desk waits for requests and searches when it ends."""


def serve(desk: Desk, port: int, announce: Callable[[str], None], standby: StandbyLoop | None = None) -> None:
    """Serve until Ctrl-C or SIGTERM. The address is announced once connections are accepted."""
    routes, token, others = Routes(desk), secrets.token_urlsafe(24), set(threading.enumerate())
    with _listen(port) as listener:
        port = listener.getsockname()[1]
        app = Guard(routes.app(), port, token)
        config = uvicorn.Config(
            app,
            lifespan="off",
            ws="none",
            log_config=None,
            log_level="error",
            access_log=False,  # it would hold the token
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_SHUTDOWN,
        )
        config.load()
        server = uvicorn.Server(config)
        for number in signal.SIGINT, signal.SIGTERM:  # uvicorn raises the signal again when it has shut down
            signal.signal(number, server.handle_exit)
        sys.setswitchinterval(0.0005)  # beside a search, a request would wait 5 ms at each of its many turns
        announce(f"http://127.0.0.1:{port}/?token={token}")
        for task in solver.load, *([standby.run] if standby else []):
            threading.Thread(target=task, daemon=True).start()
        server.run([listener])
    routes.close()
    if standby:
        standby.close()
    _end({thread for thread in threading.enumerate() if thread.daemon} - others)


def _listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used: {os.strerror(error.errno or 0)}"
        raise InputError(f"port {port} {cause}; choose another with --port, or 0 for a free one") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer would wait 40 ms for an ACK
    return listener


def _end(threads: set[threading.Thread]) -> None:
    """Compiling cannot be stopped, and Python cannot shut down safely beside it. Nothing stored depends on either."""
    deadline = time.monotonic() + (_SHUTDOWN if solver.loaded.is_set() else 0)
    for thread in threads:
        thread.join(max(0, deadline - time.monotonic()))
    if any(thread.is_alive() for thread in threads):
        sys.stderr.flush()
        os._exit(0)
