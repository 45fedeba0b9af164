"""A run that takes steps from the cache equals one that takes none."""

import random

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from gridclear_pipelines.cases.case import read_case
from gridclear_pipelines.steps.engine import execution
from gridclear_pipelines.steps.engine.needs import COMPUTED, Frame, call_of
from gridclear_pipelines.store.cache import Cache, DiskCache, MemoryCache
from gridclear_pipelines.store.home import Home
from tests.pipelines.steps.test_year import YEAR
from tests.support.cases import SMALL, gridclear, query, write
from tests.support.energy import TWO_BUSES, as_files

WHOLE = YEAR | {"zones": "zone,lda,peak_load_mw\nZ1,RTO,600\nZ2,CITY,250"}


@pytest.fixture
def suites(monkeypatch):
    """The tables that Great Expectations is asked about. It is left out, for speed."""
    asked = []
    monkeypatch.setattr(execution, "check_table", lambda _, table: asked.append(table) or [])
    return asked


def run(folder, cache, solver="highs", **overrides):
    made = execution.Execution(read_case(folder, overrides), cache, solver_choice=solver)
    made.run_all()
    return made


def computed(made):
    return {name for name, done in made.done.items() if done.step and done.outcome.first_run_id == made.run_id}


def assert_same(cached, fresh):
    assert (cached.status, cached.findings) == (fresh.status, fresh.findings)
    assert cached.tables(COMPUTED).keys() == fresh.tables(COMPUTED).keys()
    for name, frame in fresh.tables(COMPUTED).items():
        assert_frame_equal(cached.read(name).drop("solve_s", strict=False), frame.drop("solve_s", strict=False))


@pytest.mark.slow
def test_a_change_to_any_table_or_setting_gives_what_a_fresh_run_gives(tmp_path, suites):
    cache, draw = MemoryCache(), random.Random(0)
    assert run(write(tmp_path / "case", WHOLE), cache).status == "succeeded"
    for name in WHOLE.keys() - {"settings"}:
        table = pl.read_csv(WHOLE[name].strip().replace(" ", "").encode())
        column = draw.choice([own.name for own in table if own.dtype.is_numeric() and own.name != "segment"])
        folder = write(tmp_path / name, WHOLE, {name: table.with_columns(pl.col(column) * 0.9).write_csv()})
        suites.clear()
        cached = run(folder, cache)
        assert suites == [name]
        assert_same(cached, run(folder, Cache()))
    for setting in ({"capacity.price_cap": "300"}, {"capacity.through": "BRA"}, {"delivery_year": "2027/2028"}):
        assert_same(run(tmp_path / "case", cache, **setting), run(tmp_path / "case", Cache(), **setting))


def test_only_what_a_change_reaches_is_computed_again(tmp_path, suites, solver):
    cache, folder = MemoryCache(), write(tmp_path / "case", SMALL)
    run(folder, cache)
    assert computed(run(folder, cache, description="other words")) == set()
    capped = computed(run(folder, cache, **{"capacity.price_cap": "300"}))
    assert "bra_clearing" in capped and "bra_positions" not in capped
    assert ("bra_clearing" in computed(run(folder, cache, solver))) == (solver != "highs")


def test_a_damaged_cache_gives_the_same_results_and_mends_itself(tmp_path, suites):
    cache, folder = DiskCache(tmp_path / "cache"), write(tmp_path / "case", SMALL)
    fresh = run(folder, cache)
    for part in ("tables", "steps"):
        files = sorted((cache.folder / part).iterdir())
        contents = [file.read_bytes() for file in files]
        for place, file in enumerate(files):  # another's content, half of its own, or none
            file.write_bytes([contents[place - 1], contents[place][: len(contents[place]) // 2], b""][place % 3])
        assert_same(again := run(folder, cache), fresh)
        assert "bra_clearing" in computed(again)
    assert computed(run(folder, cache)) == set()


def test_a_commitment_that_reached_its_time_limit_is_not_reused(tmp_path, suites, monkeypatch):
    from gridclear import energy

    def cut_short(*given, clear=energy.clear_day_ahead, **options):
        tables = clear(*given, **options)
        return tables | {"energy_runs": tables["energy_runs"].with_columns(solve_s=600.0)}

    cache, folder = MemoryCache(), write(tmp_path / "case", as_files(TWO_BUSES))
    with monkeypatch.context() as patch:
        patch.setattr(energy, "clear_day_ahead", cut_short)
        assert run(folder, cache).status == "succeeded"
    assert ["day_ahead" in computed(run(folder, cache)) for _ in range(2)] == [True, False]


@pytest.mark.slow
def test_a_verdict_names_the_run_that_reached_it_and_rerun_reaches_its_own(tmp_path):
    case = write(tmp_path / "case", SMALL)
    for cap in (300, 310):
        gridclear("run", case, "--set", f"capacity.price_cap={cap}")
    gridclear("rerun", "latest")
    first, second, third = (run_id for (run_id,) in query("select run_id from runs order by started_at"))
    sql = "select distinct run_id, first_run_id from check_results where source = 'great_expectations'"
    assert dict(query(sql)) == {first: first, second: first, third: third}
    assert query(f"select distinct first_run_id from run_steps where run_id = '{third}'") == [(third,)]

    gridclear("prune", "--older-than", 0, "--yes")
    kept = {file.stem for file in (Home.find().cache / "steps").iterdir()}
    assert kept == {key for (key,) in query("select step_key from run_steps")}


def test_a_parameter_must_name_something():
    def misspelt(ofers: Frame): ...

    with pytest.raises(TypeError, match="misspelt asks for ofers"):
        call_of(misspelt)
