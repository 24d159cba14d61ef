"""The routes: the page, the state and the websocket."""

import asyncio
import contextlib
import mimetypes
from importlib.metadata import distribution
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from fastapi import FastAPI, HTTPException, Response, WebSocket, WebSocketDisconnect
from fastapi.middleware.trustedhost import TrustedHostMiddleware
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from dashboard.broadcast import Broadcast
from dashboard.run import Run
from dashboard.wire import encode
from stimulus.errors import InputError

STATIC = Path(__file__).parent / "static"
REVALIDATE = {"Cache-Control": "no-cache"}  # or a browser mixes the modules of two versions


class FreshFiles(StaticFiles):
    def file_response(self, *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(*args, **kwargs)
        response.headers.update(REVALIDATE)
        return response


def create_app(run: Run) -> FastAPI:
    mimetypes.add_type("text/javascript", ".js")  # Windows' registry may say text/plain
    broadcast = Broadcast(run)
    app = FastAPI(openapi_url=None)  # the generated docs load their scripts from the internet
    # A participant's EEG is not for other web sites, even one whose name resolves to this computer.
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=["127.0.0.1", "localhost"])
    app.mount("/static", FreshFiles(directory=STATIC))

    @app.get("/")
    async def page() -> Response:
        return FileResponse(STATIC / "index.html", headers=REVALIDATE)

    @app.get("/plotly.min.js")
    async def plotly_js() -> Response:
        return FileResponse(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))

    @app.get("/api/state")
    async def state(channel: str | None = None) -> Response:
        try:
            body = encode(run.state(channel or None))
        except InputError as error:
            raise HTTPException(400, str(error)) from error
        return Response(body, media_type="application/json", headers={"Cache-Control": "no-store"})

    @app.websocket("/ws")
    async def watch(socket: WebSocket, channel: str | None = None) -> None:
        if not is_same_origin(socket):
            return await socket.close()
        await socket.accept()
        async with asyncio.TaskGroup() as tasks:
            pushing = tasks.create_task(push(socket, broadcast, channel or None))
            while (await socket.receive())["type"] != "websocket.disconnect":
                pass  # a viewer has nothing to say
            pushing.cancel()
        return None

    return app


async def push(socket: WebSocket, broadcast: Broadcast, channel: str | None) -> None:
    with contextlib.suppress(WebSocketDisconnect):
        async with contextlib.aclosing(broadcast.messages(channel)) as messages:
            async for message in messages:
                await socket.send_text(message)


def is_same_origin(socket: WebSocket) -> bool:
    """Browsers let any site open a websocket, but name that site. Scripts name none."""
    origin = socket.headers.get("origin")
    return origin is None or urlsplit(origin).netloc == socket.headers.get("host")
