"""A second process, in which a library that is slow to import loads while this one works.

It ends when its input closes, so it dies with ours.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any


class Worker:
    """Runs `module` as a program. Its loss raises OSError or EOFError."""

    def __init__(self, module: str) -> None:
        # -P: a file in the user's folder must not stand in for a module. Its own session: Ctrl-C is ours to handle.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def send(self, message: object) -> None:
        assert self.process.stdin
        pickle.dump(message, self.process.stdin)
        self.process.stdin.flush()

    def receive(self) -> Any:
        assert self.process.stdout
        return pickle.load(self.process.stdout)

    def close(self) -> None:
        self.process.kill()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()
        self.process.wait()


class Parent:
    """The worker's end."""

    def __init__(self) -> None:
        self._replies: IO[bytes] = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # so that nothing a library prints gets among the replies

    def messages(self) -> Iterator[Any]:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                yield pickle.load(sys.stdin.buffer)

    def reply(self, message: object) -> None:
        with suppress(BrokenPipeError):
            pickle.dump(message, self._replies)
            self._replies.flush()


@contextmanager
def importing() -> Iterator[None]:
    """Collecting garbage while modules load takes a quarter of the import's time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
