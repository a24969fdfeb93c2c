"""Access control for every route: requests from this site only, with the token where one is set."""

import hmac
import json
from urllib.parse import parse_qs, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.requests import HTTPConnection, Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fatigue_core.files import MAX_BYTES
from rig_agent.publishing.settings import TOKEN_VARIABLE, is_loopback
from rig_agent.web.assets import STATIC
from rig_agent.web.refusal import Refusal

MAX_BODY_BYTES = 64 * 2**10
UPLOAD_PATHS = ("/api/results", "/api/results/preview")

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


class Guard:
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token
        # The cookie is derived from the token, so the token itself is kept by no browser.
        self._cookie_value = hmac.new((token or "").encode(), b"page", "sha256").hexdigest()
        # Browsers share cookies between ports: agents on one computer need different names.
        self._cookie = "woehler-" + hmac.new(self._cookie_value.encode(), b"name", "sha256").hexdigest()[:8]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        connection = HTTPConnection(scope)
        signing_in = self._token is not None and (scope.get("method"), scope["path"]) == ("POST", "/sign-in")
        limit = MAX_BYTES if scope["path"] in UPLOAD_PATHS else MAX_BODY_BYTES
        refused = self._refuse_other_site(connection) or (
            None if signing_in else self._refuse_without_token(connection)
        )
        length = connection.headers.get("content-length", "")
        if refused is None and length.isdecimal() and int(length) > limit:
            refused = refusal(
                413, "request_too_large", f"The request is larger than the limit of {limit:,} bytes."
            )
        if refused is not None and scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        elif refused is not None:
            await refused(scope, receive, send_with_headers)
        else:
            limited = RequestBodyLimitMiddleware(self._sign_in if signing_in else self._app, limit)
            await limited(scope, receive, send_with_headers)

    def _refuse_other_site(self, connection: HTTPConnection) -> Response | None:
        host, origin = connection.headers.get("host", "").lower(), connection.headers.get("origin")
        try:
            local = is_loopback(urlsplit(f"//{host}").hostname or "") and "@" not in host
        except ValueError:
            local = False
        # A foreign name that is made to resolve to this computer would be an origin of its own. Where a
        # token is set, any name will do: a browser sends the cookie to the name that set it alone.
        if self._token is None and not local:
            return refusal(
                403, "host_not_allowed", f"Open the page as 127.0.0.1 or localhost, or set {TOKEN_VARIABLE}."
            )
        other_origin = origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")
        other_site = connection.headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        # A link from elsewhere may open the page, and nothing else.
        if other_origin or (other_site and connection.scope["path"] != "/"):
            return refusal(403, "origin_not_allowed", "A request from another web site is refused.")
        return None

    def _refuse_without_token(self, connection: HTTPConnection) -> Response | None:
        if self._token is None or connection.scope["path"] in _OPEN_PATHS:
            return None
        scheme, _, shown = connection.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and self._is_token(shown):
            return None
        if hmac.compare_digest(
            connection.cookies.get(self._cookie, "").encode(), self._cookie_value.encode()
        ):
            return None
        if connection.scope["path"] == "/":
            return _sign_in_form(wrong=False)
        return refusal(
            401, "invalid_token", f"The token is missing or wrong. Give the agent's {TOKEN_VARIABLE}."
        )

    def _is_token(self, shown: str) -> bool:
        return hmac.compare_digest(shown.strip().encode(), (self._token or "").encode())

    async def _sign_in(self, scope: Scope, receive: Receive, send: Send) -> None:
        form = parse_qs((await Request(scope, receive).body()).decode(errors="replace"))
        answer = _sign_in_form(wrong=True)
        if self._is_token(form.get("token", [""])[0]):
            answer = RedirectResponse("./", 303)
            answer.set_cookie(
                self._cookie, self._cookie_value, max_age=90 * 86400, httponly=True, samesite="strict"
            )
        await answer(scope, receive, send)
