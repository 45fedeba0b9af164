import signal
import threading

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("tests.support")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    """No test touches a user's data folder."""
    monkeypatch.setenv("GRIDCLEAR_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("DAGSTER_HOME", raising=False)


@pytest.fixture(params=["highs", "gurobi"])
def solver(request):
    from gridclear import SolverError
    from gridclear.solver import choose_solver

    try:
        return choose_solver(request.param)
    except SolverError as error:  # the licence that comes with gurobipy expires
        pytest.skip(str(error))


@pytest.fixture(autouse=True, scope="session")
def children_can_be_interrupted():
    """In a background job SIGINT is ignored, and the processes that tests start would inherit that."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.default_int_handler)
