"""Seeds for property tests: a few in `make test`, and many in `make soak`."""

import os

import pytest


def seeds(*, quick, soak, hard=()):
    """Decorate a test that takes `seed`. The `hard` seeds once showed a fault, and always run."""
    drawn = sorted({*range(soak if os.environ.get("SOAK") else quick), *hard})
    return lambda test: pytest.mark.soak(pytest.mark.parametrize("seed", drawn)(test))
