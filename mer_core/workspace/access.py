"""The researcher's secret, and what the workspace shows to people without it."""

import secrets
from dataclasses import dataclass
from urllib.parse import urlsplit

from filelock import FileLock
from sqlalchemy import select

from db.tables import Preference
from mer_core.errors import WorkspaceError
from mer_core.files import replacing, storable
from mer_core.workspace.store import Workspace

SECRET_FILE = "researcher-secret"
_SECRET_BYTES = 24


@dataclass(frozen=True)
class Sharing:
    """`address` is where annotators reach the server; empty for the researcher's own."""

    public_classify: bool = False
    address: str = ""


def researcher_secret(workspace: Workspace, *, renew: bool = False) -> str:
    """Made at first use. Each start prints it, so it is kept, in a file for its owner alone."""
    path = workspace.root / SECRET_FILE
    with FileLock(path.with_suffix(".lock")):
        secret = path.read_text("ascii", "ignore").strip() if path.is_file() else ""
        if renew or len(secret) < _SECRET_BYTES:
            secret = secrets.token_hex(_SECRET_BYTES)
            with replacing(path) as scratch:
                scratch.touch(mode=0o600)
                scratch.write_text(secret)
    return secret


def get_sharing(workspace: Workspace) -> Sharing:
    with workspace.read() as session:
        stored = dict(session.execute(select(Preference.name, Preference.value)).all())
    return Sharing(stored.get("public_classify") == "yes", stored.get("address", ""))


def set_sharing(workspace: Workspace, sharing: Sharing) -> None:
    address = checked_address(sharing.address)
    values = {"public_classify": "yes" if sharing.public_classify else "no", "address": address}
    with workspace.write() as session:
        for name, value in values.items():
            session.merge(Preference(name=name, value=value))


def checked_address(address: str) -> str:
    address = storable(address).strip().rstrip("/")
    if address and not _is_bare_address(address):
        raise WorkspaceError(
            f"“{address}” is not a web address. Write it like https://listen.example.org, "
            "with nothing after a question mark."
        )
    return address


def _is_bare_address(address: str) -> bool:
    try:
        parts = urlsplit(address)
    except ValueError:
        return False
    return (
        parts.scheme in ("http", "https") and bool(parts.netloc) and not set(address) & set("?# ")
    )
