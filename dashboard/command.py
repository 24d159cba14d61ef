"""An operator's command, read from a request."""

from fastapi import HTTPException, Request
from pydantic_core import from_json

from realtime.signals import Json

MAX_COMMAND_BYTES = 65_536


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
