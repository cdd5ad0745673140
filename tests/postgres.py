"""A real PostgreSQL server on loopback, with its files in a temporary folder."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mer_core.workspace.store import Workspace

TEMPLATE = "current_tables"
SETTINGS = """
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
fsync = off
full_page_writes = off
"""


def find_programs():
    """The folder of `initdb` and `pg_ctl`. Debian keeps them off the PATH."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    found = shutil.which("initdb") or (debian[-1] if debian else None)
    return Path(found).resolve().parent if found else None


class PostgresServer:
    def __init__(self, programs):
        self.programs = programs
        self.password = secrets.token_hex(12)
        # PostgreSQL refuses to run as root.
        self._user = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None

    def __enter__(self):
        with ExitStack() as stack:
            # Not in pytest's folders, which another user cannot enter.
            self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mer-pg-")))
            self._initialise()
            self.start()
            stack.callback(self.stop)
            self._administer(f"CREATE DATABASE {TEMPLATE}")
            Workspace(self.folder / "workspace", database_url=self.url(TEMPLATE)).engine.dispose()
            self._clean_up = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._clean_up.close()

    def start(self):
        self._run("pg_ctl", "start", "--wait", "--log=server.log")

    def stop(self):
        self._run("pg_ctl", "stop", "--wait", "--mode=fast")

    def url(self, name):
        return f"postgresql://mer:{self.password}@127.0.0.1:{self.port}/{name}"

    @contextmanager
    def database(self, *, empty=False):
        """The URL of a new database, which has the workspace's tables unless it is `empty`."""
        name = f"test_{secrets.token_hex(6)}"
        self._administer(f"CREATE DATABASE {name} TEMPLATE {'template0' if empty else TEMPLATE}")
        try:
            yield self.url(name)
        finally:
            self._administer(f"DROP DATABASE {name} WITH (FORCE)")

    def _initialise(self):
        (self.folder / "password").write_text(self.password)
        if self._user:
            for path in (self.folder, self.folder / "password"):
                shutil.chown(path, self._user)
        access = ["--username=mer", "--pwfile=password", "--auth=scram-sha-256"]
        self._run("initdb", *access, "--encoding=UTF8", "--locale=C", "--no-sync")
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        with (self.folder / "data" / "postgresql.conf").open("a") as settings:
            settings.write(f"{SETTINGS}port = {self.port}\n")

    def _administer(self, statement):
        import psycopg

        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    def _run(self, program, *arguments):
        # A file, since on Windows the server would inherit a pipe and hold it open.
        with tempfile.TemporaryFile("w+") as output:
            ended = subprocess.run(
                [self.programs / program, *arguments, "--pgdata=data"],
                cwd=self.folder,
                user=self._user,
                stdout=output,
                stderr=output,
            )
            output.seek(0)
            assert ended.returncode == 0, output.read()
