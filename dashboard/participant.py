"""The participant's routes: a page, its scenes and its answers. Nothing here can reach the run."""

import asyncio
import contextlib
import random
import time
from collections.abc import AsyncGenerator

from fastapi import FastAPI, Response, WebSocket
from fastapi.responses import FileResponse
from pydantic import BaseModel, StrictBool, StrictInt, ValidationError

from dashboard.access import REVALIDATE, STATIC, FreshFiles
from dashboard.broadcast import push
from dashboard.run import Stage
from dashboard.wire import encode
from mmnbase.problems import InputError
from realtime.signals import Json

LOOK_INTERVAL_S = 0.03
GAP_RANGE_S = (0.7, 1.9)  # wider than the time between two sounds, so no phase of the sequence is favoured
SCENE_KEYS = ("kind", "value", "seconds_left", "trial", "of", "text", "open")


class Answer(BaseModel):
    trial: StrictInt
    yes: StrictBool


class SceneTimer:
    """When a scene is sent. Feedback waits for a random moment, or it would evoke a response of its own."""

    def __init__(self, chance: random.Random) -> None:
        self._chance = chance
        self._sent: Json = {}
        self._due_s = 0.0

    def takes(self, scene: Json, now_s: float) -> bool:
        kind = scene["kind"]
        is_news = scene != self._sent if kind == "question" else kind != self._sent.get("kind")
        if not is_news and now_s < self._due_s:
            return False
        self._sent, self._due_s = scene, now_s + self._chance.uniform(*GAP_RANGE_S)
        return True


def participant_app(stage: Stage) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.mount("/static/participant", FreshFiles(directory=STATIC / "participant"))

    @app.get("/")
    async def page() -> Response:
        return FileResponse(STATIC / "participant" / "index.html", headers=REVALIDATE)

    @app.websocket("/ws")
    async def attend(socket: WebSocket) -> None:
        await socket.accept()
        async with asyncio.TaskGroup() as tasks:
            pushing = tasks.create_task(push(socket, scenes(stage)))
            while (message := await socket.receive())["type"] != "websocket.disconnect":
                await asyncio.to_thread(pass_on, message.get("text") or "", stage)
            pushing.cancel()

    return app


async def scenes(stage: Stage) -> AsyncGenerator[str, None]:
    timer = SceneTimer(random.Random())
    while True:
        scene = {key: value for key, value in stage.scene().items() if key in SCENE_KEYS}
        if timer.takes(scene, time.monotonic()):
            yield encode(scene).decode()
        await asyncio.sleep(LOOK_INTERVAL_S)


def pass_on(text: str, stage: Stage) -> None:
    """Only an answer to the open question counts. A late or second tap is no fault of the child's."""
    with contextlib.suppress(ValidationError, InputError):
        answer, scene = Answer.model_validate_json(text), stage.scene()
        if scene["kind"] == "question" and scene["open"] and scene["trial"] == answer.trial:
            stage.answer(answer.trial, answer.yes)
