"""The state estimator, against an AC state worked out here branch by branch."""

import cmath

import numpy as np
import polars as pl
import pytest

from gridclear.energy import OperatingDay, estimate_state
from tests.support.energy import clear, frames

VOLTAGE = {"a": 1.03, "b": cmath.rect(1.0, -0.05), "c": cmath.rect(0.98, -0.09), "d": cmath.rect(0.97, -0.12)}
CASE = frames(
    buses="bus,zone,shunt_mvar a,N,0 b,N,0 c,S,10 d,S,0",
    branches=(
        "branch_id,from_bus,to_bus,r_pu,x_pu,b_pu,tap,shift_deg ab,a,b,0.01,0.1,0.04,1,0 ac,a,c,0,0.15,0,1.02,1 bc,"
        "b,c,0.02,0.1,0.02,1,0 cd,c,d,0.01,0.1,0,1,0"
    ),
    units="unit_id,bus,max_mw,must_run u,a,300,true",
    demand="bus,mw b,10 c,60 d,30",
)


def true_readings():
    """And each branch's losses."""
    rows, losses = [], {}
    injection = {bus: -1j * mvar * abs(VOLTAGE[bus]) ** 2 for bus, _, mvar in CASE["buses"].rows()}
    for name, start, end, r, x, b, tap, shift in CASE["branches"].rows():
        near, far = VOLTAGE[start] / cmath.rect(tap, np.radians(shift)), VOLTAGE[end]
        sent, back = (
            100 * own * ((own - other) / complex(r, x) + 0.5j * b * own).conjugate()
            for own, other in ((near, far), (far, near))
        )
        injection[start], injection[end], losses[name] = (
            injection[start] + sent,
            injection[end] + back,
            (sent + back).real,
        )
        rows += [("flow_mw", name, sent.real), ("flow_mvar", name, sent.imag)]
    for bus, power in injection.items():
        rows += [
            ("injection_mw", bus, power.real),
            ("injection_mvar", bus, power.imag),
            ("voltage_pu", bus, abs(VOLTAGE[bus])),
        ]
    return pl.DataFrame(rows, ["kind", "target", "value"], orient="row"), losses


@pytest.fixture(scope="module")
def interval():
    return OperatingDay(CASE, clear(CASE)).interval(1)


def test_it_recovers_a_known_state_with_its_losses_and_ties(interval):
    readings, losses = true_readings()
    estimate = estimate_state(interval, readings)
    assert estimate.voltage == pytest.approx(list(VOLTAGE.values()), abs=1e-9)
    zones, flow = estimate.tables()["zone_estimates"], dict(readings.filter(kind="flow_mw")[:, 1:].rows())
    assert zones["losses_mw"].to_list() == pytest.approx(
        [losses["ab"] + losses["bc"] / 2, losses["cd"] + losses["bc"] / 2]
    )
    assert zones["tie_flow_mw"][0] == pytest.approx(flow["ac"] + flow["bc"] - losses["bc"] / 2)


@pytest.mark.parametrize(
    ("kind", "target", "error"),
    [("flow_mw", "bc", 25), ("injection_mw", "b", -30), ("voltage_pu", "c", 0.08), ("flow_mvar", "ab", 1e6)],
)
def test_it_drops_a_planted_bad_meter(interval, kind, target, error):
    planted = (pl.col("kind") == kind) & (pl.col("target") == target)
    estimate = estimate_state(interval, true_readings()[0].with_columns(pl.col("value") + error * planted))
    assert estimate.tables()["bad_measurements"]["kind", "target"].rows() == [(kind, target)]
    assert estimate.voltage == pytest.approx(list(VOLTAGE.values()), abs=2e-3)


def test_it_fills_in_and_names_what_the_meters_do_not_determine(interval):
    estimate = estimate_state(interval, true_readings()[0].filter(~pl.col("target").is_in(["c", "cd", "d"])))
    assert estimate.observable.tolist() == [True, True, True, False]
    assert estimate.load_mw[3] == pytest.approx(30, abs=3)  # from its distribution factor
