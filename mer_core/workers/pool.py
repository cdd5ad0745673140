"""Tasks in worker processes on this machine."""

import pickle
import threading
from collections.abc import Callable, Iterator
from queue import SimpleQueue
from typing import Any

from mer_core.workers.outcomes import ArgumentsOf, Failure, attempt
from mer_core.workers.process import WorkerProcess

# Workers go on while the caller stores a result, but never far ahead of it.
_TASKS_FOR_EACH_WORKER = 4


def run_in_pool(
    function: Callable[..., Any],
    arguments_of: ArgumentsOf,
    count: int,
    *,
    workers: int,
    threads: int,
) -> Iterator[tuple[int, Any]]:
    """Each task's number and outcome, as it finishes. The workers end with the iterator."""
    pickled = pickle.dumps(function)
    waiting: SimpleQueue[int | None] = SimpleQueue()
    finished: SimpleQueue[tuple[int, Any]] = SimpleQueue()

    def run(worker: WorkerProcess, number: int) -> Any:
        return worker.run(pickled, pickle.dumps(arguments_of(number)))

    def feed(worker: WorkerProcess) -> None:
        while (number := waiting.get()) is not None:
            finished.put((number, attempt(run, worker, number)))
        worker.close()

    pool = [WorkerProcess(threads=threads) for _ in range(workers)]
    ahead = workers * _TASKS_FOR_EACH_WORKER
    try:
        for number in range(min(ahead, count)):
            waiting.put(number)
        for worker in pool:
            threading.Thread(target=feed, args=(worker,), daemon=True).start()
        for following in range(ahead, ahead + count):
            number, reply = finished.get()
            if following < count:
                waiting.put(following)
            yield number, reply if isinstance(reply, Failure) else pickle.loads(reply)
    finally:
        for worker in pool:
            waiting.put(None)
            worker.stop()
