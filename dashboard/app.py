"""The routes: the page, the state, the commands and the websocket."""

import asyncio
import contextlib
import mimetypes
from importlib.metadata import distribution

from fastapi import FastAPI, HTTPException, Request, Response, WebSocket, WebSocketDisconnect
from fastapi.responses import FileResponse, HTMLResponse

from dashboard.access import Access, Gate, refusal
from dashboard.broadcast import Broadcast, View
from dashboard.codes import code_rows
from dashboard.command import read_command
from dashboard.files import PRIVATE, REVALIDATE, STATIC, FreshFiles
from dashboard.participant import participant_app
from dashboard.run import Run, Stage
from dashboard.wire import encode
from mmnbase.problems import InputError


def create_app(run: Run, access: Access, stage: Stage | None = None) -> Gate:
    for kind, suffix in (("text/javascript", ".js"), ("text/css", ".css"), ("image/svg+xml", ".svg")):
        mimetypes.add_type(kind, suffix)  # Windows' registry may say text/plain
    broadcast = Broadcast(run)
    app = FastAPI(openapi_url=None)  # the generated docs load their scripts from the internet
    app.mount("/static", FreshFiles(directory=STATIC))

    @app.get("/")
    async def page(request: Request) -> Response:
        html = (STATIC / "index.html").read_text(encoding="utf-8")
        role = request.scope["role"]
        # That link can answer questions, so one who only watches is not given it.
        link = access.prefix("participant") if stage is not None and role == "control" else ""
        return HTMLResponse(html.replace("{role}", role).replace("{participant}", link), headers=REVALIDATE)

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

    @app.get("/api/insights")
    async def insights(condition: str = "") -> Response:
        try:
            insight = await asyncio.to_thread(run.insight, condition)
        except InputError as error:
            raise HTTPException(400, str(error)) from error
        return Response(encode(insight), media_type="application/json", headers=PRIVATE)

    @app.get("/api/rhythms")
    async def rhythms() -> Response:
        return Response(encode(run.rhythms()), media_type="application/json", headers=PRIVATE)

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
    async def watch(socket: WebSocket, channel: str | None = None, waves: str = "") -> None:
        await socket.accept()
        async with asyncio.TaskGroup() as tasks:
            pushing = tasks.create_task(push(socket, broadcast, View(channel or None, waves == "all")))
            while (await socket.receive())["type"] != "websocket.disconnect":
                pass  # a viewer has nothing to say
            pushing.cancel()

    if stage is None:
        return Gate(app, refusal(404, "Only train and discriminate have a participant's page."), access)
    return Gate(app, participant_app(stage), access)


async def push(socket: WebSocket, broadcast: Broadcast, view: View) -> None:
    with contextlib.suppress(WebSocketDisconnect):
        async with contextlib.aclosing(broadcast.messages(view)) as messages:
            async for message in messages:
                await socket.send_text(message)
