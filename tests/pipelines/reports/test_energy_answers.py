"""The energy summary, explain and the report, on a case small enough to work by hand."""

import polars as pl
import pytest

from gridclear import InputError
from gridclear_pipelines import Case
from gridclear_pipelines.reports.energy import _usual_range, energy_sections
from gridclear_pipelines.reports.energy_prices import markets_of
from gridclear_pipelines.reports.explain_awards import explain_resource
from gridclear_pipelines.reports.explain_energy import explain_bus
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.stored_run import StoredRun
from tests.support.cases import write
from tests.support.energy import TWO_BUSES, as_files


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The town's unit trips in interval 3, so the line carries all 150 MW, at its penalty."""
    folder, events = tmp_path_factory.mktemp("answers"), "kind,first_interval,last_interval,target unit_outage,3,3,town"
    case = Case.load(write(folder / "case", as_files(TWO_BUSES, real_time_events=events)))
    settings = {"energy.real_time": True, "energy.start": "2026-07-01 14:00"}
    run_id = case.with_settings(settings).run().publish(folder / "home")
    return StoredRun.find(Home.find(folder / "home"), run_id)


def words(paragraphs):
    return " ".join(" ".join(paragraphs).split())


def test_the_summary_keeps_the_markets_apart_and_places_each_extreme(run):
    early, late = (words([prices.summary()]) for prices in markets_of(run.read, 60))
    assert early.startswith("Day-ahead, 1 hour: $4,500 as offered")
    assert "highest 50.00 b hour 1 (1 Jul 14:00) line line was at its limit" in early
    assert late.startswith("Real time, 12 five-minute intervals")
    assert "highest 2,020.00 b interval 3 (1 Jul 14:10) line line was over its limit" in late


def test_a_price_is_taken_apart(run):
    text = words(explain_bus(run, "b"))
    assert "energy, the price at a 20.00 congestion on line line 30.00 price 50.00" in text
    assert "$2,020.00/MWh, in interval 3 (1 Jul 14:10), while town was out" in text
    assert "$2,000.00 is the penalty for an overload" in text
    assert "west at a ($20.00) and town at b ($50.00)" in text
    assert "EAST is a zone" in words(explain_bus(run, "EAST", period=1))


def test_an_unknown_bus_or_interval_is_refused(run):
    with pytest.raises(InputError, match="has no bus 'c'"):
        explain_bus(run, "c")
    with pytest.raises(InputError, match="no interval 13"):
        explain_bus(run, "b", interval=13)


def test_a_unit_is_explained(run):
    text = words(explain_resource(run, "town"))
    assert "energy $2,500" in text
    assert "Real time, town produces in 11 of 12 five-minute intervals" in text


def test_the_report_opens_with_the_answer_and_a_spike_is_left_off_the_scale(run):
    assert "The highest is $2,020.00, at b in interval 3" in next(energy_sections(run)).answer[1]
    ends, note = _usual_range(pl.Series([20.0] * 30 + [50.0] * 17 + [2020.0]))
    assert (ends, note) == ([20, 50], ". Spikes up to $2,020 are off the scale")
    assert _usual_range(pl.Series([20.0] * 30 + [90.0] * 17)) == ([20, 90], "")
