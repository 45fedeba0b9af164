"""Load, change, run and look, from Python."""

import subprocess
import sys

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from gridclear import InputError
from gridclear_pipelines import Case
from gridclear_pipelines.store.home import Home
from tests.support.cases import SMALL, gridclear, query, write


@pytest.fixture
def case(tmp_path):
    return Case.load(write(tmp_path / "study", SMALL))


def prices(case):
    return dict(case.run()["capacity_prices"]["lda", "price"].rows())


def test_a_change_makes_a_new_case_and_a_run_stores_nothing(case):
    # At $400 CITY's curve takes 282.5 MW, less than is offered, so that offer sets the price.
    dearer = case.with_tables(offers=case["offers"].with_columns(pl.col("price") * 8))
    assert prices(dearer)["CITY"] == 400
    assert prices(dearer.with_settings({"capacity.price_cap": np.float64(390)}))["CITY"] == 390
    assert prices(case) == {"RTO": 220, "CITY": 340}
    assert not Home.find().path.exists()


def test_pandas_tables_may_keep_their_key_in_the_index(case):
    offers = case["offers"].to_pandas().set_index("resource_id")
    offers.loc["town", "price"] = 400
    assert prices(case.with_tables(offers=offers))["CITY"] == 400


def test_changing_a_table_that_was_handed_out_changes_no_later_run(case):
    case.run()["capacity_prices"][0, "price"] = 1.0
    case["offers"][1, "price"] = 400.0
    assert prices(case) == {"RTO": 220, "CITY": 340}


def test_a_refusal_lists_every_problem(case):
    offers = case["offers"].with_columns(price=pl.Series([-1.0, 50]), resource_id=pl.Series(["base", "twon"]))
    with pytest.raises(InputError, match=r"(?s)must not be negative.*did you mean 'town'"):
        case.with_tables(offers=offers).run()
    with pytest.raises(InputError, match=r"did you mean 'capacity\.price_cap'"):
        case.with_settings({"capacity.price_capp": 1})
    with pytest.raises(InputError, match="did you mean 'offers'"):
        case.with_tables(ofers=offers)


def test_an_unreadable_cell_or_file_is_not_lost_by_a_change(tmp_path):
    case = Case.load(write(tmp_path / "cell", SMALL, offers=SMALL["offers"].replace("50", "fifty")))
    with pytest.raises(InputError, match="fifty"):
        case["offers"]
    (write(tmp_path / "file", SMALL) / "offer_caps.json").write_text("{}")
    with pytest.raises(InputError, match=r"offer_caps\.json"):
        Case.load(tmp_path / "file").with_settings({"capacity.price_cap": 400}).run()


def test_one_sheet_of_a_workbook_can_be_replaced(case, tmp_path):
    folder = write(tmp_path / "book", settings=SMALL["settings"])
    with xlsxwriter.Workbook(folder / "all.xlsx") as book:
        for name in case.tables:
            pl.read_csv(SMALL[name].encode()).write_excel(book, name)
    loaded = Case.load(folder / "all.xlsx")
    assert prices(loaded.with_tables(offers=loaded["offers"].with_columns(pl.col("price") * 8)))["CITY"] == 400


def test_a_changed_case_is_saved_published_and_run_again(case, tmp_path):
    dearer = case.with_tables(offers=case["offers"].with_columns(pl.col("price") * 8))
    dearer = dearer.with_settings({"capacity.price_cap": 390})
    dearer.save(tmp_path / "dearer")
    assert (tmp_path / "dearer" / "offers.csv").exists()
    assert prices(Case.load(tmp_path / "dearer"))["CITY"] == 390
    with pytest.raises(InputError, match="not empty"):
        case.save(tmp_path / "dearer")
    run = dearer.run()
    assert run.publish() == run.publish()
    gridclear("rerun", run.publish())
    assert query("select case_name, price from price_details where lda = 'CITY'") == [("study", 390)] * 2


def test_summaries_show_the_answer_and_keep_names_as_text(case):
    named = case.with_settings({"name": "<b>x"})
    assert "&lt;b&gt;x" in named._repr_html_() and "offers" in repr(named)
    assert "340.00" in repr(named.run()) and "<b>" not in named.run()._repr_html_()


@pytest.mark.slow
def test_none_of_it_imports_dagster():
    code = "from gridclear_pipelines import Case; import sys; Case.example('collar').run().publish()"
    subprocess.run([sys.executable, "-c", f"{code}; assert 'dagster' not in sys.modules"], check=True)
    assert query("select distinct price from capacity_prices") == [(333.44,)]
