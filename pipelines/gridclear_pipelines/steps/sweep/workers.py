"""Two ways to have a batch of scenarios cleared."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from gridclear.capacity.scenarios.plan import Scenario
from gridclear.capacity.scenarios.study import Study, Tables
from gridclear.errors import GridclearError

Submit = Callable[[list[Scenario]], Future[Tables]]

_ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
_study: list[Study] = []


def _start_worker(study: Study) -> None:
    """Ctrl-C is the parent's to handle, and a worker ends when its parent does."""
    _study.append(study)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _clear(scenarios: list[Scenario]) -> Tables:
    return _study[0].clear(scenarios)


@contextmanager
def local_workers(study: Study, batches: int) -> Iterator[tuple[Submit, int]]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    count = max(min(cores, batches) - 1, 0)  # the caller keeps one core
    added = {name: value for name, value in _ONE_THREAD.items() if name not in os.environ}
    if not count:
        yield (lambda _: Future()), 0
        return
    os.environ.update(added)  # a worker reads them as it starts
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker, (study,))
    try:
        yield (lambda batch: pool.submit(_clear, batch)), count
    except BrokenExecutor as error:
        raise GridclearError(
            "a worker was killed, perhaps for lack of memory: run the sweep again to resume"
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)
        for name in added:
            del os.environ[name]


@contextmanager
def dask_workers(study: Study, scheduler: str) -> Iterator[tuple[Submit, int]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise GridclearError("a Dask scheduler needs the package distributed: install gridclear[dask]") from error
    try:
        client: Any = Client(scheduler, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise GridclearError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from error
    with client:
        # A task and not scattered data, so that the scheduler can make it again if its worker dies.
        shared = client.submit(partial(Study, study.base, study.detailed), pure=False)
        try:
            yield (
                partial(client.get_executor(pure=False).submit, Study.clear, shared),
                max(sum(client.nthreads().values()), 1),
            )
        except (KilledWorker, ImportError) as error:
            raise GridclearError(
                f"the Dask cluster failed ({error}): its workers need this release of gridclear"
            ) from error
