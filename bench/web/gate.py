"""What every request must pass before a route sees it."""

import ipaddress
import re
from dataclasses import dataclass

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bench.files.toml import MOST_BYTES
from bench.web.rendering import refusal
from bench.web.tokens import Right, Tokens

SESSION_PATH = "/api/session"
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
}


def is_loopback(host: str) -> bool:
    return host == "localhost" or (_is_address(host) and ipaddress.ip_address(host).is_loopback)


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


@dataclass(frozen=True)
class Access:
    tokens: Tokens
    names: frozenset[str] = frozenset()
    """The names by which other computers reach the service; none, if they cannot."""

    @property
    def cookie(self) -> str:
        """Browsers share cookies between ports, so each service has its own name."""
        return f"capbench-{self.tokens.read[:6]}"

    def knows(self, host: str) -> bool:
        # A foreign site can point its own name here, but it cannot be a bare address.
        return is_loopback(host) or bool(self.names and (host in self.names or _is_address(host)))

    def right_of(self, request: Request) -> Right | None:
        """A cookie only ever reads, so nothing that a browser sends unasked can make a change."""
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return self.tokens.right_of(token.strip())
        has_cookie = self.tokens.right_of(request.cookies.get(self.cookie, "")) is not None
        return "read" if has_cookie and _only_reads(request) else None


class Gate:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers["Cache-Control"] = "no-cache" if _is_static(scope) else "no-store"
            await send(message)

        try:
            self._check_origin(request)
            self._check_token(request)
            unread = [await _whole_body(request)]
        except HTTPException as error:
            response = refusal(request, error.status_code, error.detail)
            await response(scope, receive, send_with_headers)
            return

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        # Monitors ask with HEAD. The server itself leaves the body out.
        method = "GET" if _only_reads(request) else request.method
        await self._app({**scope, "method": method}, replay, send_with_headers)

    def _check_origin(self, request: Request) -> None:
        headers = request.headers
        host = headers.get("host", "").lower()
        parts = _HOST.fullmatch(host)
        if not (parts and self._access.knows(parts[1] or parts[2])):
            cure = "use the link that it printed, or start it with --allow-host NAME"
            raise HTTPException(400, f"the service does not go by this host name; {cure}")
        own = (None, f"http://{host}", f"https://{host}")
        from_elsewhere = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        # A link in an alert may lead here.
        follows_link = _only_reads(request) and headers.get("sec-fetch-dest") == "document"
        if headers.get("origin") not in own or (from_elsewhere and not follows_link):
            raise HTTPException(403, "requests from other sites are refused")

    def _check_token(self, request: Request) -> None:
        reads = _only_reads(request)
        if reads and (not self._access.names or _is_static(request.scope)):
            return
        right = self._access.right_of(request)
        if right is None:
            raise HTTPException(401, "this needs a token; capbench link prints a link with it")
        if right == "read" and not reads and request.scope["path"] != SESSION_PATH:
            raise HTTPException(403, "this token is read-only")


def _only_reads(request: Request) -> bool:
    return request.method in ("GET", "HEAD")


def _is_static(scope: Scope) -> bool:
    return bool(scope["path"].startswith("/static/"))


async def _whole_body(request: Request) -> Message:
    too_large = HTTPException(413, f"a request may hold at most {MOST_BYTES:,} bytes")
    if int(request.headers.get("content-length", 0)) > MOST_BYTES:
        raise too_large
    body = bytearray()
    while (message := await request.receive())["type"] == "http.request":
        body += message.get("body", b"")
        if len(body) > MOST_BYTES:
            raise too_large
        if not message.get("more_body"):
            return {"type": "http.request", "body": bytes(body)}
    raise HTTPException(400, "the request was cut short")
