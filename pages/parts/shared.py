"""What all visitors of one server share."""

from functools import cache

from mer_core.workspace.store import Workspace


@cache
def workspace() -> Workspace:
    return Workspace()
