"""Seeds for property tests: a few in `make test`, and many in `make soak`."""

import os

import pytest


def seeds(*, quick, soak):
    """Decorate a test that takes `seed`."""
    count = soak if os.environ.get("SOAK") else quick
    return lambda test: pytest.mark.soak(pytest.mark.parametrize("seed", range(count))(test))
