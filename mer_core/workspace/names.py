"""Names that users give to datasets, campaigns and people."""

from mer_core.errors import WorkspaceError
from mer_core.files import storable

LONGEST_NAME = 100


def checked_name(name: str, *, of: str) -> str:
    name = " ".join(storable(name).replace("\0", "").split())
    if not name:
        raise WorkspaceError(f"The {of} needs a name.")
    if len(name) > LONGEST_NAME:
        raise WorkspaceError(f"The {of}'s name is too long: use at most {LONGEST_NAME} characters.")
    return name
