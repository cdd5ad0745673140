"""A PostgreSQL engine on which, as on SQLite, writers take turns and readers see a snapshot."""

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from db.engine import LOCK_WAIT_SECONDS
from mer_core.errors import WorkspaceError

_DRIVER = "postgresql+psycopg"
_SCHEMES = ("postgres", "postgresql", _DRIVER)
_CONNECT_WAIT_SECONDS = 10
# Together more than the server's 40 threads, and half of PostgreSQL's default limit.
_KEPT_CONNECTIONS = 10
_EXTRA_CONNECTIONS = 40
# Any number would do. An advisory lock holds within one database.
_WRITER_LOCK = int.from_bytes(b"MERwrite")


def postgres_engine(address: str) -> Engine:
    url = _parse(address)
    try:
        engine = create_engine(
            url,
            client_encoding="utf8",
            # A stricter level would fix a writer's snapshot before its turn has come.
            isolation_level="READ COMMITTED",
            pool_pre_ping=True,
            pool_size=_KEPT_CONNECTIONS,
            max_overflow=_EXTRA_CONNECTIONS,
            pool_timeout=LOCK_WAIT_SECONDS,
        )
    except ImportError as error:
        raise WorkspaceError(
            "MER_DATABASE_URL asks for PostgreSQL, whose driver is not installed. In the folder "
            'of MER Workbench\'s source, run: pip install ".[postgres]"'
        ) from error
    except (ArgumentError, ValueError):
        raise _bad_address() from None

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        if connection.get_execution_options().get("writes"):
            connection.exec_driver_sql(
                f"SET LOCAL lock_timeout = '{LOCK_WAIT_SECONDS}s';"
                f"SELECT pg_advisory_xact_lock({_WRITER_LOCK})"
            )
        else:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")

    return engine


def public_address(engine: Engine) -> str:
    """Without the password, which may also stand among the options."""
    url = engine.url
    return str(URL.create("postgresql", host=url.host, port=url.port, database=url.database))


def _parse(address: str) -> URL:
    try:
        url = make_url(address.strip())
    except (ArgumentError, ValueError):
        # The parser's own message may quote the password.
        raise _bad_address() from None
    # After a second @, a part of the password would be taken for the host, and be shown.
    if url.drivername not in _SCHEMES or address.count("@") > 1:
        raise _bad_address()
    options = {"connect_timeout": str(_CONNECT_WAIT_SECONDS), **url.query}
    return url.set(drivername=_DRIVER, query=options)


def _bad_address() -> WorkspaceError:
    return WorkspaceError(
        "MER_DATABASE_URL is not the address of a PostgreSQL database. Write it like "
        "postgresql://USER:PASSWORD@HOST:5432/DATABASE, with %40 for an @ in the password, "
        "or unset it to use SQLite."
    )
