"""From hourly load to seasonal prices in SQL."""

import pytest

from tests.support.cases import gridclear, problems, query, write
from tests.support.stages import run_stages, said

HOURS = "interval_start,load_mw\n" + "\n".join(f"2024-10-31 {hour}:00,90" for hour in range(20, 25))
CASE = {
    "settings": 'delivery_year = "2025/2026"',
    "ldas": "lda,parent,cetl_mw,net_cone\nRTO,,,250",
    "resources": "resource_id,icap_mw,eford\nunit,100,0.2",
    "hourly_load": HOURS,
    "seasonal_offers": "resource_id,icap_mw,summer_ucap_mw,winter_ucap_mw,summer_price,winter_price,"
    "annual_price\nunit,100,,,1,1,1",
}


@pytest.mark.slow
def test_the_example_has_winter_risk_and_sets_both_approaches_beside_the_annual_auction(tmp_path):
    gridclear("example", "seasonal", "--to", tmp_path / "case")
    assert "warning" not in gridclear("run", tmp_path / "case").stderr
    weight = dict(query("select season, risk_weight from adequacy_requirements"))
    elcc = dict(query("select season, elcc from class_elcc where unit_class = 'gas_turbine'"))
    assert 0.5 < weight["winter"] < 0.95
    [(price,)] = query(
        "select price from seasonal_curves join adequacy_requirements using (season) "
        "where season = 'winter' and mw = requirement_mw"
    )
    annual = 184 / (weight["summer"] * elcc["summer"] + weight["winter"] * elcc["winter"])
    assert price == pytest.approx(annual * weight["winter"] * 365 / 181)
    costs = dict(query("select distinct design, yearly_cost_usd from design_comparison"))
    assert set(costs) == {"annual", "seasonal_curves", "fitted_to_vrr"}
    assert query("select sum(revenue_usd) from seasonal_awards")[0][0] == pytest.approx(costs["seasonal_curves"])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"hourly_load": HOURS.replace("24:00,90", "24:00,0")}, "winter has no risk of lost load"),
        ({"hourly_load": HOURS.replace("\n2024-10-31 22:00,90", "")}, "which leaves a gap in the hours"),
        ({"ldas": None}, "need a Net CONE"),
        ({"hourly_load": None}, "summer has no demand curve"),
        ({"settings": CASE["settings"] + "\n[seasonal]\nfit_to_annual_vrr = true"}, "needs the root's curve"),
        ({"resources": "resource_id,icap_mw,eford,unit_class\nunit,100,0.02,Battery"}, "is of a storage class"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, tables, message):
    assert message in said(run_stages(tmp_path, CASE, tables, status="rejected"))


def test_a_repeated_hour_is_refused(tmp_path):
    assert "is a duplicate" in problems(write(tmp_path, CASE, hourly_load=HOURS + "\n2024-10-31 21:00,5"))[0]
