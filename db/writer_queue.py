"""A queue for SQLite's writers.

SQLite's own wait is a poll that slows down as it goes on. Under load the latest comer wins, and
the earliest can wait until it fails. The queue only orders writers: SQLite's lock keeps them apart.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from db.engine import LOCK_WAIT_SECONDS


@contextmanager
def writers_turn(folder: Path) -> Iterator[None]:
    """Raises TimeoutError if the turn does not come. A killed process gives up its place."""
    with ExitStack() as turn:
        # Whoever is next holds the first lock, so the last writer cannot slip straight back in.
        with _holding(folder / "next-writer.lock"):
            turn.enter_context(_holding(folder / "writer.lock"))
        yield


if sys.platform == "win32":
    from filelock import FileLock

    _POLL_SECONDS = 0.01

    @contextmanager
    def _holding(path: Path) -> Iterator[None]:
        with FileLock(path).acquire(LOCK_WAIT_SECONDS, _POLL_SECONDS):
            yield

else:
    import fcntl

    @contextmanager
    def _holding(path: Path) -> Iterator[None]:
        with path.open("ab") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                _wait_for_lock(file.fileno())
            yield

    def _wait_for_lock(descriptor: int) -> None:
        """The kernel's wait has no time limit, so it is left to a thread that can be abandoned."""

        def wait(twin: int) -> None:
            # The lock lasts until both descriptors are closed.
            with suppress(OSError):
                fcntl.flock(twin, fcntl.LOCK_EX)
            os.close(twin)

        waiter = threading.Thread(target=wait, args=(os.dup(descriptor),), daemon=True)
        waiter.start()
        waiter.join(LOCK_WAIT_SECONDS)
        if waiter.is_alive():
            raise TimeoutError
