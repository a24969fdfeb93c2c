"""Access control for every route: requests from this site only, with a token where they are used."""

import json
from contextlib import suppress
from urllib.parse import parse_qs, unquote, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.requests import HTTPConnection, Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketDisconnect

from fatigue_core.errors import InputError
from fatigue_core.files import MAX_BYTES
from rig_agent.attribution import OPERATOR_HEADER, acting_as, operator_name
from rig_agent.publishing.settings import TOKEN_VARIABLE, is_loopback
from rig_agent.store.images import MAX_PHOTO_BYTES
from rig_agent.web.assets import STATIC
from rig_agent.web.refusal import Refusal
from rig_agent.web.tokens import Access, TokenChecker

MAX_BODY_BYTES = 64 * 2**10
UPLOAD_BYTES = {
    "/api/results": MAX_BYTES,
    "/api/results/preview": MAX_BYTES,
    "/api/results/table/preview": MAX_BYTES,
    "/api/add-photo": MAX_PHOTO_BYTES,
}
# Open feeds and the page's own files go by a list of tokens this old. All else reads it anew.
RECHECK_SECONDS = 1.0
_ASSETS = ("/static/", "/plotly/")

# What the sign-in form itself needs. They hold nothing of the lab.
_OPEN_PATHS = ("/static/base.css", "/static/forms.css", "/static/icon.svg")

_HEADERS = {
    # plotly styles its drawings inline.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def refusal(status: int, code: str, detail: str) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return Response(
        json.dumps(Refusal(detail=detail, code=code).model_dump()), status, headers, "application/json"
    )


def _sign_in_form(wrong: bool) -> Response:
    form = (STATIC / "sign-in.html").read_text(encoding="utf-8")
    return HTMLResponse(form.replace(" hidden>", ">") if wrong else form, 401, {"WWW-Authenticate": "Bearer"})


def _named_operator(connection: HTTPConnection) -> str | None:
    """From `X-Operator`: percent-encoded UTF-8 as browsers must send it, plain UTF-8, or Latin-1."""
    name = connection.headers.get(OPERATOR_HEADER, "")
    with suppress(UnicodeError):
        name = name.encode("latin-1").decode()
    with suppress(UnicodeError):
        name = unquote(name, errors="strict")
    return operator_name(name)


class Guard:
    """Routes find the request's `Access` in `scope["auth"]`, and its operator in `rig_agent.attribution`."""

    def __init__(self, app: ASGIApp, tokens: TokenChecker) -> None:
        self._app, self._tokens = app, tokens

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_checked(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            elif message["type"] == "websocket.send":
                await self._tokens.refresh(RECHECK_SECONDS)
                if self._tokens.access(connection) != access:
                    await send({"type": "websocket.close", "code": 1008})
                    raise WebSocketDisconnect(1008)
            await send(message)

        connection, path = HTTPConnection(scope), scope["path"]
        await self._tokens.refresh(RECHECK_SECONDS if path.startswith(_ASSETS) else 0.0)
        access = scope["auth"] = self._tokens.access(connection)
        form = {"/sign-in": self._sign_in, "/sign-out": self._sign_out}.get(path)
        if not self._tokens.required or scope.get("method") != "POST":
            form = None
        limit = UPLOAD_BYTES.get(path, MAX_BODY_BYTES)
        refused = self._refuse_other_site(connection) or (None if form else _refuse_by_token(scope, access))
        length = connection.headers.get("content-length", "")
        if refused is None and length.isdecimal() and int(length) > limit:
            refused = refusal(
                413, "request_too_large", f"The request is larger than the limit of {limit:,} bytes."
            )
        try:
            operator = (access and access.operator) or _named_operator(connection)
        except InputError as error:
            operator, refused = None, refused or refusal(422, error.code, f"{OPERATOR_HEADER}: {error}")
        if refused is not None and scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        elif refused is not None:
            await refused(scope, receive, send_checked)
        else:
            with acting_as(operator):
                await RequestBodyLimitMiddleware(form or self._app, limit)(scope, receive, send_checked)

    def _refuse_other_site(self, connection: HTTPConnection) -> Response | None:
        host, origin = connection.headers.get("host", "").lower(), connection.headers.get("origin")
        try:
            local = is_loopback(urlsplit(f"//{host}").hostname or "") and "@" not in host
        except ValueError:
            local = False
        # A foreign name that is made to resolve to this computer would be an origin of its own. Where a
        # token is set, any name will do: a browser sends the cookie to the name that set it alone.
        if not self._tokens.required and not local:
            return refusal(
                403, "host_not_allowed", f"Open the page as 127.0.0.1 or localhost, or set {TOKEN_VARIABLE}."
            )
        other_origin = origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")
        other_site = connection.headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        # A link from elsewhere may open the page, and nothing else.
        if other_origin or (other_site and connection.scope["path"] != "/"):
            return refusal(403, "origin_not_allowed", "A request from another web site is refused.")
        return None

    async def _sign_in(self, scope: Scope, receive: Receive, send: Send) -> None:
        form = parse_qs((await Request(scope, receive).body()).decode(errors="replace"))
        answer: Response = RedirectResponse("./", 303)
        if not self._tokens.sign_in(form.get("token", [""])[0], answer):
            answer = _sign_in_form(wrong=True)
        await answer(scope, receive, send)

    async def _sign_out(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = RedirectResponse("./", 303)
        self._tokens.sign_out(answer)
        await answer(scope, receive, send)


def _refuse_by_token(scope: Scope, access: Access | None) -> Response | None:
    if access is None and scope["path"] == "/":
        return _sign_in_form(wrong=False)
    if access is None and scope["path"] not in _OPEN_PATHS:
        detail = f"The token is missing, wrong or revoked. Give your own, or the agent's {TOKEN_VARIABLE}."
        return refusal(401, "invalid_token", detail)
    # By the method and not by a list of routes, so that a new action is closed from the start.
    if access is not None and access.read_only and scope.get("method", "GET") not in ("GET", "HEAD"):
        return refusal(403, "read_only_token", "This token is read-only. Use one that may act.")
    return None
