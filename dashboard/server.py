"""Runs the dashboard on a thread of its own."""

import asyncio
import errno
import ipaddress
import os
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple
from weakref import WeakSet

import uvicorn

from dashboard.access import Access
from dashboard.app import create_app
from dashboard.blinding import BlindedRun
from dashboard.broadcast import Broadcast
from dashboard.run import Run, Stage
from mmnbase.problems import InputError

EXIT_WAIT_S = 0.45
LAST_STATE_WAIT_S = 0.3
MAX_VIEWER_MESSAGE_BYTES = 1024
_BUSY_WAIT_S = 3.0  # for a server that is slow to make the last state


class Links(NamedTuple):
    """For the operator, for those who only watch, and for the participant. A route's path can be added."""

    control: str
    view: str
    participant: str | None = None


class _ListeningSocket(socket.socket):
    """Knows the connections that it has accepted, so that they can be dropped."""

    def __init__(self, listener: socket.socket) -> None:
        super().__init__(listener.family, listener.type, fileno=listener.detach())
        self._connections: WeakSet[socket.socket] = WeakSet()

    def accept(self) -> tuple[socket.socket, Any]:
        connection, address = super().accept()
        self._connections.add(connection)
        return connection, address

    def drop_connections(self) -> None:
        for connection in self._connections:
            with suppress(OSError):  # closed already
                connection.shutdown(socket.SHUT_RDWR)


@contextmanager
def serve(
    run: Run, port: int, host: str = "127.0.0.1", token: str | None = None, participant: Stage | None = None
) -> Iterator[Links]:
    """Serve `run` for the length of the block. Port 0 takes any free port.

    Beyond loopback a token is made if none is given. Where there is one, every request needs it.
    """
    with listen(host, port) as listener:
        bound, port = listener.getsockname()[:2]
        address = ipaddress.ip_address(bound)
        access = Access.of(host, address.is_loopback, token)
        run = BlindedRun(run)
        broadcast = Broadcast(run)
        config = uvicorn.Config(
            create_app(run, access, participant, broadcast),
            lifespan="off",
            log_config=None,
            access_log=False,
            date_header=False,
            proxy_headers=False,
            ws_max_size=MAX_VIEWER_MESSAGE_BYTES,
            ws_per_message_deflate=False,
        )
        config.load()  # here, so that a failure reaches the caller
        served = _ListeningSocket(listener)  # the thread's own, since the thread may outlast the block
    server = uvicorn.Server(config)
    ending: Future[None] = Future()
    has_told_viewers = threading.Event()

    async def serve_until_ending() -> None:
        serving = asyncio.create_task(server.serve([served]))
        await asyncio.wrap_future(ending)
        await broadcast.flush(LAST_STATE_WAIT_S)
        server.should_exit = True
        if broadcast.has_viewers:  # their last state may still be in a buffer of this process
            await asyncio.wait([serving], timeout=LAST_STATE_WAIT_S)
        has_told_viewers.set()
        served.drop_connections()  # a polite close would wait for a tab that no longer reads
        await serving

    def run_server() -> None:
        # Windows' own kind of loop can stop accepting for good after one aborted connection.
        with served, asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(serve_until_ending())

    name = socket.gethostname() if address.is_unspecified else f"[{host}]" if ":" in host else host
    url = f"http://{name}:{port}"
    thread = threading.Thread(target=run_server, name="dashboard", daemon=True)
    thread.start()
    try:
        stage_url = None if participant is None else url + access.prefix("participant")
        yield Links(url + access.prefix("control"), url + access.prefix("view"), stage_url)
    finally:
        ending.set_result(None)
        has_told_viewers.wait(_BUSY_WAIT_S)
        thread.join(EXIT_WAIT_S)


def listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError(f"A port is a number from 0 to 65535, not {port}. --port 0 takes any free one.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    not_here = f"Cannot serve the page at {host!r}. Give --host an address of this computer, without a port."
    try:
        # Resolved first: bind() would take an empty host for every interface.
        address = socket.getaddrinfo(host, port, family, socket.SOCK_STREAM)[0][4]
    except (OSError, UnicodeError) as error:
        raise InputError(not_here) from error
    try:
        listener = socket.create_server(address, family=family)
    except OSError as error:
        if error.errno in (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT):
            raise InputError(not_here) from error
        # Windows has no words for its sockets' error numbers.
        is_busy = error.errno == errno.EADDRINUSE
        cause = "it is in use, perhaps by another monitor" if is_busy else os.strerror(error.errno or 0)
        raise InputError(
            f"Cannot serve the page on port {port}: {cause}. Choose another with --port, or --port 0 for "
            "any free one."
        ) from error
    # Accepted sockets inherit this; without it a small message can wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
