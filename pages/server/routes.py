"""HTTP routes that components call directly, so that a vote or a sound needs no script rerun."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from mer_core.errors import MerError
from mer_core.workspace import desk
from mer_core.workspace.store import Workspace
from pages.parts.shared import workspace

_NOT_CACHED = {"Cache-Control": "no-store"}


def _route(path: str, action: Callable[..., Any], *fields: str) -> Route:
    async def respond(request: Request) -> Response:
        try:
            body = await request.json()
            arguments = [str(body[field]) for field in fields]
        except (ValueError, KeyError, TypeError):
            return JSONResponse({"error": "The request was incomplete. Reload the page."}, 400)
        try:
            result = await run_in_threadpool(action, workspace(), *arguments)
        except MerError as error:
            return JSONResponse({"error": str(error)}, 409)
        if isinstance(result, bytes):
            return Response(result, media_type="audio/mpeg", headers=_NOT_CACHED)
        return JSONResponse(asdict(result), headers=_NOT_CACHED)

    return Route(f"/api/{path}", respond, methods=["POST"])


def _track_audio(opened: Workspace, address: str, track: str) -> bytes:
    # The analysis is slow to import, and the server's start need not wait for it.
    from mer_core.workspace.inspection import track_audio

    return track_audio(opened, address, track)


ROUTES = [
    _route("desk/open", desk.open_desk, "key"),
    _route("desk/vote", desk.cast_vote, "key", "ticket", "label"),
    _route("desk/undo", desk.undo_vote, "key", "ticket"),
    _route("desk/audio", desk.desk_audio, "key", "ticket"),
    _route("clips/track", _track_audio, "clip", "track"),
]
