"""Execute a run here, and have it appear in Dagster's history.

Dagster takes longer to load and to log than an auction takes to clear. So it does both in a second process, and is
told of each table and check as the run goes.
"""

import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING

from gridclear_pipelines.checks.worker import Worker
from gridclear_pipelines.store.home import Home

if TYPE_CHECKING:
    from gridclear_pipelines.steps.engine.execution import Execution

Tell = Callable[[object], None]


@contextmanager
def dagster_history(warn: Callable[[str], None]) -> Iterator[Tell]:
    """Gives the function that takes the messages of `history.record`."""
    messages: list[object] = []
    if "dagster" in sys.modules:
        from gridclear_pipelines.orchestration.history import record

        try:
            yield messages.append
        finally:
            if messages and (fault := record(iter(messages))):
                warn(fault)
        return

    def tell(message: object) -> None:
        messages.append(None)
        with suppress(OSError):
            worker.send(message)

    with closing(Worker("gridclear_pipelines.orchestration.history")) as worker:
        try:
            yield tell
        finally:
            if messages:
                tell(None)
                fault = "the run is not in Dagster's history: the process that records it ended early"
                with suppress(EOFError, OSError):
                    fault = worker.receive()
                if fault:
                    warn(fault)


def run_and_publish(run: "Execution", home: Home, tell: Tell | None) -> None:
    """The run is published however it ends."""
    from gridclear_pipelines.orchestration import events
    from gridclear_pipelines.orchestration.partitions import partition_key
    from gridclear_pipelines.steps.engine.record import publish
    from gridclear_pipelines.store.database import editing

    heard = tell is not None
    if not tell:
        run.dagster_run_id, tell = None, lambda _: None
    told: set[str] = set()

    def tell_news() -> None:
        news = [done for name, done in run.done.items() if name not in told]
        for event in [*([] if told else events.of_case(run)), *(e for done in news for e in events.of_step(done))]:
            tell(event)
        told.update(run.done)

    with home.changing() as scratch:  # a folder that cannot be written is found before the work, not after
        tell((str(home.path), run.scope.job, partition_key(run.case.name), run.dagster_run_id, run.run_id))
        if not home.database.exists():  # build it while Great Expectations loads
            with editing(home, scratch):
                pass
    trace = ""
    try:
        with run.noting_failure():
            run.run_all(tell_news if heard else lambda: None)
    except (Exception, KeyboardInterrupt):
        trace = traceback.format_exc()
    run.progress("Publish")
    publish(run, home)
    tell(events.of_publishing(run) if run.status == "succeeded" else f"{events.cause_of(run)}\n{trace}")
