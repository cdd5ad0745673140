"""The labelling desk talks to these routes directly: a vote needs no rerun of a script."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from mer_core.errors import MerError
from mer_core.workspace import desk
from pages.parts.shared import workspace

_NOT_CACHED = {"Cache-Control": "no-store"}


def _route(name: str, action: Callable[..., Any], *fields: str) -> Route:
    async def respond(request: Request) -> Response:
        try:
            body = await request.json()
            arguments = [str(body[field]) for field in ("key", *fields)]
        except (ValueError, KeyError, TypeError):
            return JSONResponse({"error": "The request was incomplete. Reload the page."}, 400)
        try:
            result = await run_in_threadpool(action, workspace(), *arguments)
        except MerError as error:
            return JSONResponse({"error": str(error)}, 409)
        if isinstance(result, bytes):
            return Response(result, media_type="audio/mpeg", headers=_NOT_CACHED)
        return JSONResponse(asdict(result), headers=_NOT_CACHED)

    return Route(f"/api/desk/{name}", respond, methods=["POST"])


DESK_ROUTES = [
    _route("open", desk.open_desk),
    _route("vote", desk.cast_vote, "ticket", "label"),
    _route("undo", desk.undo_vote, "ticket"),
    _route("audio", desk.desk_audio, "ticket"),
]
