"""The routes: the page, the state, the commands and the websocket."""

import asyncio
import mimetypes
from importlib.metadata import distribution
from pathlib import Path

from fastapi import FastAPI, HTTPException, Request, Response, WebSocket
from fastapi.responses import FileResponse, HTMLResponse
from pydantic_core import from_json

from dashboard.access import PRIVATE, REPORT_POLICY, REVALIDATE, STATIC, Access, FreshFiles, Gate, refusal
from dashboard.broadcast import Broadcast, View, push
from dashboard.participant import participant_app
from dashboard.run import Run, Stage, ask
from dashboard.wire import encode, without_other_runs
from mmnbase.problems import InputError
from realtime.signals import Json, marker_code

MAX_COMMAND_BYTES = 65_536


def create_app(
    run: Run, access: Access, stage: Stage | None = None, broadcast: Broadcast | None = None
) -> Gate:
    for kind, suffix in (("text/javascript", ".js"), ("text/css", ".css"), ("image/svg+xml", ".svg")):
        mimetypes.add_type(kind, suffix)  # Windows' registry may say text/plain
    broadcast = broadcast or Broadcast(run)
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
    async def state(request: Request, channel: str | None = None) -> Response:
        try:
            whole = run.state(channel or None)
            body = encode(whole if request.scope["role"] == "control" else without_other_runs(whole))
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

    @app.get("/api/trace")
    async def trace(channel: str | None = None) -> Response:
        try:
            body = encode(ask(run, Run.trace, channel or None))
        except InputError as error:
            raise HTTPException(400, str(error)) from error
        return Response(body, media_type="application/json", headers=PRIVATE)

    @app.get("/api/files/{name}")
    def file(name: str) -> Response:
        try:
            return saved_file(ask(run, Run.file, name))
        except InputError as error:
            raise HTTPException(403, str(error)) from error

    @app.get("/api/runs/{run_name}/{name}")
    def run_file(request: Request, run_name: str, name: str) -> Response:
        if request.scope["role"] != "control":  # watching one person gives no right to the others' results
            raise HTTPException(403, "This link is view-only. Use the operator's link for a study's files.")
        return saved_file(ask(run, Run.run_file, run_name, name))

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
        view = View(channel or None, waves == "all", socket.scope["role"] == "control")
        async with asyncio.TaskGroup() as tasks:
            pushing = tasks.create_task(push(socket, broadcast.messages(view)))
            while (await socket.receive())["type"] != "websocket.disconnect":
                pass  # a viewer has nothing to say
            pushing.cancel()

    if stage is None:
        return Gate(
            app, refusal(404, "Only train, discriminate and study have a participant's page."), access
        )
    return Gate(app, participant_app(stage), access)


def saved_file(path: Path | None) -> Response:
    """A report opens in the browser, where it can run and fetch nothing. The rest are downloads."""
    if path is None:
        raise HTTPException(404, 'No such file has been saved. The run\'s "files" has the names.')
    if not path.is_file():
        raise HTTPException(404, f"{path.name} has been moved or deleted since it was saved.")
    return FileResponse(
        path,
        headers=PRIVATE | {"Content-Security-Policy": REPORT_POLICY},
        filename=path.name,
        content_disposition_type="inline" if path.suffix == ".html" else "attachment",
    )


async def read_command(request: Request) -> tuple[str, Json]:
    """The action and its arguments, if this caller may give one."""
    if request.scope["role"] != "control":
        raise HTTPException(403, "This link is view-only. Use the operator's link to control the run.")
    # No form can send this type, and another site's script would need a permission that is never given.
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "Send the command with Content-Type: application/json.")
    body = b""
    async for part in request.stream():
        body += part
        if len(body) > MAX_COMMAND_BYTES:
            raise HTTPException(413, f"A command is at most {MAX_COMMAND_BYTES} bytes. Send a shorter one.")
    try:
        command = from_json(body, allow_inf_nan=False)
    except ValueError as error:
        raise HTTPException(400, f"The command is not JSON: {error}.") from error
    if not isinstance(command, dict) or not isinstance(action := command.pop("action", None), str):
        raise HTTPException(400, 'A command is an object with an "action", such as {"action": "pause"}.')
    return action, command


def code_rows(state: Json) -> list[Json]:
    """A row for each code that is expected or seen, the unseen last. Spellings of one code share a row."""
    rows: dict[str, Json] = {}
    for condition, codes in state["settings"]["conditions"].items():
        for code in codes:
            rows[marker_code(str(code))] = {"code": code, "count": 0, "condition": condition}
    for text, count in state["markers_seen"].items():
        row = rows.setdefault(marker_code(text), {"code": text, "count": 0, "condition": None})
        row["count"] += count
    return sorted(({"key": key} | row for key, row in rows.items()), key=lambda row: row["count"] == 0)
