"""Run the Great Expectations suites, here or in a second process.

The library takes longer to import than the rest of a run takes to execute, so it is loaded only when a table needs it.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, cast

from gridclear.errors import GridclearError
from gridclear_pipelines.checks.worker import Parent, Worker, importing
from gridclear_pipelines.tables.findings import Finding

if TYPE_CHECKING:
    from gridclear_pipelines.cases.case_reading import CaseReading

_workers: list[Worker] = []


def check_table(case: "CaseReading", table: str) -> list[Finding]:
    request = (table, case.table(table), case.readings[table].absent_columns)
    if not _workers:
        return _validate(*request)
    try:
        _workers[-1].send(request)
        reply = _workers[-1].receive()
    except (EOFError, OSError) as error:
        raise GridclearError("the process that runs Great Expectations ended early") from error
    if isinstance(reply, str):
        raise GridclearError(reply)
    return cast(list[Finding], reply)


def _validate(table: str, *arguments: object) -> list[Finding]:
    from gridclear_pipelines.checks import suites
    from gridclear_pipelines.tables import INPUTS

    return suites.validate(INPUTS[table], *arguments)  # type: ignore[arg-type]


@contextmanager
def in_background(wanted: bool) -> Iterator[None]:
    """Start loading the library now, for a run that is sure to need it."""
    if not wanted or "great_expectations" in sys.modules:
        yield
        return
    with closing(Worker(__name__)) as worker:
        _workers.append(worker)
        try:
            yield
        finally:
            _workers.pop()


def _serve() -> None:
    parent = Parent()
    with importing():
        from gridclear_pipelines.checks import suites  # noqa: F401
    for request in parent.messages():
        try:
            parent.reply(_validate(*request))
        except Exception as error:
            parent.reply(f"Great Expectations failed on {request[0]}: {error}")
    os._exit(0)


if __name__ == "__main__":
    _serve()
