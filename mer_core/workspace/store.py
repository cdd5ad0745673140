"""The workspace: a folder and its database."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock
from platformdirs import user_data_path
from sqlalchemy.exc import DatabaseError, IntegrityError
from sqlalchemy.orm import Session

from db import schema
from db.base import now
from db.engine import for_writing, sqlite_engine
from mer_core.errors import WorkspaceError
from mer_core.files import replacing

DATABASE_FILE = "workspace.sqlite"


def workspace_folder(chosen: Path | None = None) -> Path:
    default = os.environ.get("MER_WORKSPACE") or user_data_path("mer-workbench", appauthor=False)
    return Path(chosen or default).expanduser().resolve()


class Workspace:
    """Opening one makes it if it is missing, and upgrades it if it is older than this release."""

    def __init__(self, folder: Path | None = None) -> None:
        self.root = workspace_folder(folder)
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            self.engine = sqlite_engine(self.root / DATABASE_FILE)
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
        with self._explaining_failures(), Session(self.engine) as session:
            yield session

    @contextmanager
    def write(self) -> Iterator[Session]:
        """One transaction, on disk when the block ends."""
        with (
            self._explaining_failures(),
            Session(self._writer, expire_on_commit=False) as session,
            session.begin(),
        ):
            yield session

    @contextmanager
    def scratch_folder(self) -> Iterator[Path]:
        """On the workspace's disk, which has room for audio where the system's may not."""
        with tempfile.TemporaryDirectory(prefix=".scratch-", dir=self.root) as folder:
            yield Path(folder)

    def stored_path(self, path: Path) -> str:
        """Relative inside the workspace, so that the folder can move."""
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()

    def _bring_up_to_date(self) -> None:
        if self._known_revision() == schema.LATEST:
            return
        with FileLock(self.root / "upgrade.lock"):
            revision = self._known_revision()
            if revision == schema.LATEST:
                return
            if revision is not None:
                name = f"format-{revision}-{now():%Y%m%d-%H%M%S}.sqlite"
                with replacing(self.root / "backups" / name) as copy:
                    schema.save_copy(self.engine, copy)
            schema.upgrade(self.engine)

    def _known_revision(self) -> str | None:
        revision = schema.stored_revision(self.engine)
        if revision is not None and revision not in schema.REVISIONS:
            self.engine.dispose()
            raise WorkspaceError(
                f"{self.root} was written by a newer release of MER Workbench (format {revision}; "
                f"this one reads up to {schema.LATEST}). It was left untouched. "
                "Upgrade MER Workbench to open it."
            )
        return revision

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except IntegrityError:
            raise
        except DatabaseError as error:
            cause = str(error.orig).strip().splitlines()[0]
            raise WorkspaceError(
                f"The database of {self.root} failed: {cause}. Nothing saved earlier was changed. "
                "Check that the database can be reached and its disk has room, then try again."
            ) from error
