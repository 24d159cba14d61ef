"""The routes: the page, the state, the commands and the websocket."""

import asyncio
import contextlib
import mimetypes
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException, Request, Response, WebSocket, WebSocketDisconnect
from fastapi.responses import FileResponse, HTMLResponse
from fastapi.staticfiles import StaticFiles

from dashboard.access import Access, Gate
from dashboard.broadcast import Broadcast
from dashboard.codes import code_rows
from dashboard.command import read_command
from dashboard.run import Run
from dashboard.wire import encode
from stimulus.errors import InputError

STATIC = Path(__file__).parent / "static"
PRIVATE = {"Cache-Control": "no-store"}
REVALIDATE = {"Cache-Control": "no-cache"}  # or a browser mixes the modules of two versions


class FreshFiles(StaticFiles):
    def file_response(self, *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(*args, **kwargs)
        response.headers.update(REVALIDATE)
        return response


def create_app(run: Run, access: Access) -> Gate:
    mimetypes.add_type("text/javascript", ".js")  # Windows' registry may say text/plain
    broadcast = Broadcast(run)
    app = FastAPI(openapi_url=None)  # the generated docs load their scripts from the internet
    app.mount("/static", FreshFiles(directory=STATIC))

    @app.get("/")
    async def page(request: Request) -> Response:
        html = (STATIC / "index.html").read_text(encoding="utf-8")
        return HTMLResponse(html.replace("{role}", request.scope["role"]), headers=REVALIDATE)

    @app.get("/plotly.min.js")
    async def plotly_js() -> Response:
        return FileResponse(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))

    @app.get("/api/state")
    async def state(channel: str | None = None) -> Response:
        try:
            body = encode(run.state(channel or None))
        except InputError as error:
            raise HTTPException(400, str(error)) from error
        return Response(body, media_type="application/json", headers=PRIVATE)

    @app.get("/api/codes")
    async def codes() -> Response:
        return Response(encode(code_rows(run.state(None))), media_type="application/json", headers=PRIVATE)

    @app.post("/api/control")
    async def control(request: Request) -> dict[str, bool]:
        action, arguments = await read_command(request)
        try:
            await asyncio.to_thread(run.control, action, arguments)
        except InputError as error:
            raise HTTPException(400, str(error)) from error
        return {"ok": True}

    @app.websocket("/ws")
    async def watch(socket: WebSocket, channel: str | None = None) -> None:
        await socket.accept()
        async with asyncio.TaskGroup() as tasks:
            pushing = tasks.create_task(push(socket, broadcast, channel or None))
            while (await socket.receive())["type"] != "websocket.disconnect":
                pass  # a viewer has nothing to say
            pushing.cancel()

    return Gate(app, access)


async def push(socket: WebSocket, broadcast: Broadcast, channel: str | None) -> None:
    with contextlib.suppress(WebSocketDisconnect):
        async with contextlib.aclosing(broadcast.messages(channel)) as messages:
            async for message in messages:
                await socket.send_text(message)
