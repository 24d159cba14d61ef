"""Who may watch and who may control: this is health data, and sound in someone's ears."""

import hmac
import ipaddress
import re
import secrets
import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from fastapi import Response
from fastapi.staticfiles import StaticFiles
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mmnbase.problems import InputError

Role = Literal["control", "view", "participant"]
TOKEN = re.compile(r"[A-Za-z0-9_-]{12,128}")
HOST_HEADER = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9_.-]+))(?::\d+)?")
POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "  # for plotly
    "frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
)
REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
PROTECTION = {
    "Content-Security-Policy": POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}

STATIC = Path(__file__).parent / "static"
PRIVATE = {"Cache-Control": "no-store"}
REVALIDATE = {"Cache-Control": "no-cache"}  # or a browser mixes the modules of two versions


@dataclass(frozen=True)
class Access:
    """A token is the first part of the path.

    A cookie would go to every other port of this computer, and turn a view-only tab into a controlling one.
    """

    host: str
    is_loopback: bool
    token: str | None

    @classmethod
    def of(cls, host: str, is_loopback: bool, token: str | None) -> Self:
        if token is None and not is_loopback:
            token = secrets.token_hex(12)
        if token is not None and not TOKEN.fullmatch(token):
            raise InputError(
                "A token is 12 to 128 of the characters A-Z, a-z, 0-9, - and _. "
                "Give --token such a one, or leave it out."
            )
        return cls(host.lower(), is_loopback, token)

    def prefix(self, role: Role) -> str:
        if self.token is None:
            return "" if role == "control" else f"/{role}"
        if role == "control":
            return f"/{self.token}"
        # One-way, and the same for the same token, so that a viewer's link outlasts a restart.
        return f"/{role}-{hmac.digest(self.token.encode(), role.encode(), 'sha256').hex()[:24]}"

    def role(self, path: str) -> Role | None:
        first = f"/{path.removeprefix('/').partition('/')[0]}".encode(errors="replace")
        if hmac.compare_digest(first, self.prefix("view").encode()):
            return "view"
        if hmac.compare_digest(first, self.prefix("participant").encode()):
            return "participant"
        if self.token is None or hmac.compare_digest(first, self.prefix("control").encode()):
            return "control"
        return None

    def knows_host(self, header: str) -> bool:
        """Another site can point its own name at this computer, but cannot make that name an address."""
        if not (match := HOST_HEADER.fullmatch(header.lower())):
            return False
        name = match["ipv6"] or match["name"]
        try:
            return ipaddress.ip_address(name).is_loopback or not self.is_loopback
        except ValueError:
            own = socket.gethostname().lower()
            return name in ("localhost", self.host) or (
                not self.is_loopback and name in (own, f"{own}.local")
            )


class Gate:
    """Stands before every route, HTTP and websocket alike, and puts the caller's role in the scope.

    The participant has an app apart, so no route that is added to the operator's can be reached by that link.
    """

    def __init__(self, app: ASGIApp, participant_app: ASGIApp, access: Access) -> None:
        self._app = app
        self._participant_app = participant_app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_protected(message: Message) -> None:
            if message["type"] == "http.response.start":
                sent = MutableHeaders(scope=message)
                for name, value in PROTECTION.items():
                    sent.setdefault(name, value)
            await send(message)

        headers, app = Headers(scope=scope), self._app
        if not self._access.knows_host(headers.get("host", "")):
            app = refusal(400, "The monitor does not answer to this name. Use the link that it printed.")
        elif is_from_another_site(headers):
            app = refusal(403, "The monitor answers its own page only, not another site's.")
        elif (role := self._access.role(scope["path"])) is None:
            app = refusal(403, "The token is missing or wrong. Use the whole link that the monitor printed.")
        else:
            prefix = self._access.prefix(role)
            scope = {**scope, "role": role, "root_path": prefix}
            if role == "participant":
                app = self._participant_app
            if scope["type"] == "http" and scope["path"] == prefix:
                app = RedirectResponse(f"{prefix}/")  # the page's own addresses are relative
        await app(scope, receive, send_protected)


def is_from_another_site(headers: Headers) -> bool:
    """Browsers say where a request comes from; scripts do not. A link may be followed from anywhere."""
    own_origin = f"http://{headers['host']}"
    if headers.get("origin", own_origin) != own_origin:
        return True
    is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
    return is_foreign and headers.get("sec-fetch-dest") != "document"


def refusal(status: int, reason: str) -> ASGIApp:
    async def refuse(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await JSONResponse({"detail": reason}, status)(scope, receive, send)

    return refuse


class FreshFiles(StaticFiles):
    def file_response(self, *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(*args, **kwargs)
        response.headers.update(REVALIDATE)
        return response
