"""The pages' own files, and how long a browser may keep what it is sent."""

from pathlib import Path
from typing import Any

from fastapi import Response
from fastapi.staticfiles import StaticFiles

STATIC = Path(__file__).parent / "static"
PRIVATE = {"Cache-Control": "no-store"}
REVALIDATE = {"Cache-Control": "no-cache"}  # or a browser mixes the modules of two versions


class FreshFiles(StaticFiles):
    def file_response(self, *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(*args, **kwargs)
        response.headers.update(REVALIDATE)
        return response
