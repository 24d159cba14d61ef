"""Runs the dashboard on a thread of its own, on loopback."""

import asyncio
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from dashboard.app import create_app
from dashboard.run import Run
from stimulus.errors import InputError

HOST = "127.0.0.1"
EXIT_WAIT_S = 0.45


class PromptServer(uvicorn.Server):
    """Drops its connections when it stops: a polite close would wait for a tab that no longer reads."""

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        for connection in list(self.server_state.connections):
            connection.transport.abort()
        await asyncio.sleep(0)
        await super().shutdown(sockets)


@contextmanager
def serve(run: Run, port: int) -> Iterator[str]:
    """Serve `run` for the length of the block, and yield the page's URL. Port 0 takes any free port."""
    config = uvicorn.Config(
        create_app(run), lifespan="off", log_config=None, access_log=False, ws_per_message_deflate=False
    )
    config.load()  # here, so that a failure reaches the caller
    server, listener = PromptServer(config), listen(port)
    url = f"http://{HOST}:{listener.getsockname()[1]}"

    def run_server() -> None:
        with listener:
            server.run([listener])

    thread = threading.Thread(target=run_server, name="dashboard", daemon=True)
    thread.start()
    try:
        yield url
    finally:
        server.should_exit = True
        thread.join(EXIT_WAIT_S)


def listen(port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError(f"A port is a number from 0 to 65535, not {port}. --port 0 takes any free one.")
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(
            f"Cannot serve the page on port {port}: {os.strerror(error.errno or 0)}. Is another monitor "
            "running? Choose another with --port, or --port 0 for any free one."
        ) from error
    # Accepted sockets inherit this; without it a small message can wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
