"""Which format a database has, and how it is brought up to date."""

import sqlite3
from contextlib import closing
from pathlib import Path

from sqlalchemy import Engine, inspect, text

from db.engine import for_writing

MIGRATIONS = Path(__file__).parent / "migrations"
# Read from the file names, which spares every start the import of Alembic.
REVISIONS = tuple(sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("0*.py")))
LATEST = REVISIONS[-1]


def stored_revision(engine: Engine) -> str | None:
    """None for a database without our tables. Changes nothing."""
    with engine.connect() as connection:
        if not inspect(connection).has_table("alembic_version"):
            return None
        return connection.scalar(text("SELECT version_num FROM alembic_version"))


def save_copy(engine: Engine, destination: Path) -> None:
    """Write a consistent copy of the database to a SQLite file."""
    with closing(engine.raw_connection()) as source, closing(sqlite3.connect(destination)) as copy:
        source.backup(copy)


def upgrade(engine: Engine, revision: str = "head") -> None:
    """Run the missing migrations in one transaction: all of them, or none."""
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    with for_writing(engine).connect() as connection:
        if engine.dialect.name == "sqlite":
            # Neither can be set inside a transaction. SQLite alters a table by rebuilding it,
            # which enforced foreign keys would refuse.
            connection.connection.execute("PRAGMA journal_mode = WAL")
            connection.connection.execute("PRAGMA foreign_keys = OFF")
        try:
            with connection.begin():
                config.attributes["connection"] = connection
                command.upgrade(config, revision)
        finally:
            connection.invalidate()
