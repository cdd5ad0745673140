"""Who is a researcher: whoever once opened a link with the secret, wherever they seem to be.

The secret is exchanged for a cookie at once, so it does not stay in the address bar.
"""

import hmac
from collections.abc import Mapping
from functools import cache
from urllib.parse import quote, urlencode

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from mer_core.workspace.access import get_sharing, researcher_secret
from pages.parts.shared import workspace

SECRET_PARAMETER = "token"
PUBLIC_UPLOAD_MEGABYTES = 50
_COOKIE_SECONDS = 30 * 24 * 3600


@cache
def secret() -> str:
    return researcher_secret(workspace())


def is_researcher(cookies: Mapping[str, str]) -> bool:
    return _same(cookies.get(_cookie_name(), ""), _derived("cookie"))


class SignIn:
    """Middleware that signs researchers in, and keeps strangers from filling memory by upload."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        response = await _intercept(Request(scope)) if scope["type"] == "http" else None
        await (response or self._app)(scope, receive, send)


async def _intercept(request: Request) -> Response | None:
    if request.method == "GET" and SECRET_PARAMETER in request.query_params:
        return _exchange_secret(request)
    is_upload = request.method == "PUT" and "/_stcore/upload_file/" in request.scope["path"]
    if is_upload and not is_researcher(request.cookies):
        sharing = await run_in_threadpool(get_sharing, workspace())
        size = request.headers.get("content-length", "")
        # A megabyte of room for the form around the file.
        small = size.isdecimal() and int(size) < (PUBLIC_UPLOAD_MEGABYTES + 1) * 2**20
        if not (sharing.public_classify and small):
            return PlainTextResponse("This upload is not allowed.", 403)
    return None


def _exchange_secret(request: Request) -> Response:
    rest = [pair for pair in request.query_params.multi_items() if pair[0] != SECRET_PARAMETER]
    # One leading slash: two would name another host.
    address = "/" + quote(request.scope["path"].lstrip("/"))
    response = RedirectResponse(f"{address}?{urlencode(rest)}" if rest else address, 303)
    if _same(request.query_params[SECRET_PARAMETER].strip(), secret()):
        response.set_cookie(
            _cookie_name(),
            _derived("cookie"),
            max_age=_COOKIE_SECONDS,
            httponly=True,
            samesite="lax",
            secure="https" in (request.url.scheme, request.headers.get("x-forwarded-proto")),
        )
    return response


def _cookie_name() -> str:
    # Cookies ignore the port, so two workspaces on one machine need two names.
    return f"mer_{_derived('name')[:12]}"


def _derived(purpose: str) -> str:
    return hmac.new(secret().encode(), purpose.encode(), "sha256").hexdigest()


def _same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())
