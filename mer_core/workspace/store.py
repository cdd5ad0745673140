"""The workspace: a folder and its database."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from filelock import FileLock, Timeout
from platformdirs import user_data_path
from sqlalchemy.exc import DatabaseError, IntegrityError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.orm import Session

from db import schema
from db.base import now
from db.engine import for_writing, inspecting_engine, sqlite_engine
from db.postgres import postgres_engine, public_address
from db.writer_queue import writers_turn
from mer_core.errors import WorkspaceError
from mer_core.files import replacing

DATABASE_FILE = "workspace.sqlite"
DATABASE_VARIABLE = "MER_DATABASE_URL"
_SCRATCH_PREFIX = ".scratch-"
_DAMAGE_CODES = ("SQLITE_NOTADB", "SQLITE_CORRUPT")


def workspace_folder(chosen: Path | None = None) -> Path:
    default = os.environ.get("MER_WORKSPACE") or user_data_path("mer-workbench", appauthor=False)
    return Path(chosen or default).expanduser().resolve()


class Workspace:
    """Opening one makes it if it is missing, and upgrades it if it is older than this release.

    `database_url` (default: MER_DATABASE_URL) names a PostgreSQL database to hold the rows. Where
    it is empty, a SQLite file in the folder holds them. Files are always kept in the folder.
    """

    def __init__(self, folder: Path | None = None, *, database_url: str | None = None) -> None:
        self.root = workspace_folder(folder)
        if database_url is None:
            database_url = os.environ.get(DATABASE_VARIABLE, "")
        self.database_url = database_url
        self.engine = (
            postgres_engine(database_url)
            if database_url
            else sqlite_engine(self.root / DATABASE_FILE)
        )
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            with self._explaining_failures():
                self._bring_up_to_date()
        except OSError as error:
            raise WorkspaceError(
                f"{self.root} cannot be used as a workspace: {error.strerror}. "
                "Choose a folder that you can write to, with --workspace."
            ) from error
        self._writer = for_writing(self.engine)

    @contextmanager
    def read(self) -> Iterator[Session]:
        """Sees the rows as they were at its first query, and never waits for a writer."""
        with self._explaining_failures(), Session(self.engine) as session:
            yield session

    @contextmanager
    def write(self) -> Iterator[Session]:
        """One transaction, on disk when the block ends. Writers take turns, so never nest two."""
        with (
            self._explaining_failures(),
            nullcontext() if self.database_url else writers_turn(self.root),
            Session(self._writer, expire_on_commit=False) as session,
            session.begin(),
        ):
            yield session

    @contextmanager
    def scratch_folder(self) -> Iterator[Path]:
        """On the workspace's disk, which has room for audio where the system's may not."""
        # A killed job cannot clear up after itself, but its lock falls free.
        for abandoned in filter(Path.is_dir, list(self.root.glob(f"{_SCRATCH_PREFIX}*"))):
            with suppress(Timeout), _removing(abandoned):
                pass
        folder = self.root / f"{_SCRATCH_PREFIX}{secrets.token_hex(8)}"
        with _removing(folder):
            folder.mkdir()
            yield folder

    def stored_path(self, path: Path) -> str:
        """Relative inside the workspace, so that the folder can move."""
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()

    def _bring_up_to_date(self) -> None:
        if self._known_revision() == schema.LATEST:
            return
        with FileLock(self.root / "upgrade.lock"), schema.changing_tables(self.engine) as change:
            revision = self._known_revision()
            if revision == schema.LATEST:
                return
            if revision is not None:
                name = f"format-{revision}-{now():%Y%m%d-%H%M%S}.sqlite"
                with replacing(self.root / "backups" / name) as copy:
                    schema.save_copy(self.engine, copy)
            schema.upgrade(change)

    def _known_revision(self) -> str | None:
        engine = self.engine if self.database_url else inspecting_engine(self.root / DATABASE_FILE)
        revision = schema.stored_revision(engine)
        if revision is not None and revision not in schema.REVISIONS:
            raise WorkspaceError(
                f"{self._database_name()} was written by a newer release of MER Workbench "
                f"(format {revision}; this one reads up to {schema.LATEST}). "
                "It was left untouched. Upgrade MER Workbench to open it."
            )
        return revision

    def _database_name(self) -> str:
        if self.database_url:
            return f"The database {public_address(self.engine)}"
        return f"The database of {self.root}"

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except IntegrityError:
            raise
        except (TimeoutError, PoolTimeoutError) as error:
            raise WorkspaceError(
                f"{self._database_name()} stayed busy for too long. Nothing saved earlier was "
                "changed. Let the other work on it finish, or stop it, then try again."
            ) from error
        except DatabaseError as error:
            cause = str(error.orig).strip().splitlines()[0]
            if getattr(error.orig, "sqlite_errorname", None) in _DAMAGE_CODES:
                raise WorkspaceError(
                    f"{self.root / DATABASE_FILE} is damaged: {cause}. "
                    "Put a backup in its place, or choose another folder with --workspace."
                ) from error
            check = (
                f"{DATABASE_VARIABLE}, that its server runs"
                if self.database_url
                else "that it can be reached"
            )
            raise WorkspaceError(
                f"{self._database_name()} failed: {cause}. Nothing saved earlier was changed. "
                f"Check {check} and that its disk has room, then try again."
            ) from error


@contextmanager
def _removing(folder: Path) -> Iterator[None]:
    """Hold the folder's lock, or raise Timeout if it is in use, and remove the folder after."""
    lock = folder.with_name(f"{folder.name}.lock")
    try:
        with FileLock(lock, timeout=0):
            try:
                yield
            finally:
                shutil.rmtree(folder, ignore_errors=True)
    finally:
        if not folder.exists():
            with suppress(OSError):
                lock.unlink()
