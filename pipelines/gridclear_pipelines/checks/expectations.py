"""Run the Great Expectations suites, here or in a second process.

The library takes longer to import than the rest of a run takes to execute. The command line therefore starts it
in a process of its own, beside Dagster's start-up. That process ends when its input closes, so it dies with ours.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, TYPE_CHECKING, cast

from gridclear.errors import GridclearError
from gridclear_pipelines.tables.findings import Finding

if TYPE_CHECKING:
    from gridclear_pipelines.cases.case import Case

_pipes: list[tuple[IO[bytes], IO[bytes]]] = []


def check_table(case: "Case", table: str) -> list[Finding]:
    request = (table, case.table(table), case.readings[table].absent_columns)
    if not _pipes:
        return _validate(*request)
    requests, replies = _pipes[-1]
    try:
        pickle.dump(request, requests)
        requests.flush()
        reply = pickle.load(replies)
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
def in_background() -> Iterator[None]:
    if "great_expectations" in sys.modules:
        yield
        return
    # -P: a file in the user's folder must not stand in for a module. A session of its own: Ctrl-C is ours to handle.
    command = [sys.executable, "-P", "-m", __name__]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
    assert process.stdin and process.stdout
    _pipes.append((process.stdin, process.stdout))
    try:
        yield
    finally:
        process.kill()
        for pipe in _pipes.pop():
            with suppress(OSError):
                pipe.close()
        process.wait()


def _serve() -> None:
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # so that nothing a library prints gets among the replies
    gc.disable()  # collecting while modules load takes a quarter of the import's time
    from gridclear_pipelines.checks import suites  # noqa: F401

    gc.freeze()
    gc.enable()
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while request := pickle.load(sys.stdin.buffer):
            try:
                reply: object = _validate(*request)
            except Exception as error:
                reply = f"Great Expectations failed on {request[0]}: {error}"
            pickle.dump(reply, replies)
            replies.flush()
    os._exit(0)


if __name__ == "__main__":
    _serve()
