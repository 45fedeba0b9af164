"""The seller's statement, and the commands that the manual uses to compare buying back with paying."""

import re

import pytest

from gridclear_pipelines import Case
from gridclear_pipelines.examples import write_example
from tests.support.cases import REPOSITORY, gridclear, near, query, write

STATEMENT = "select owner, resource_id, buy_back_usd, deficiency_usd, performance_usd, bonus_usd, net_usd"


@pytest.fixture
def case(tmp_path):
    write_example("short", tmp_path / "short")
    return tmp_path / "short"


@pytest.mark.slow
def test_a_continued_run_has_the_whole_years_statement(case):
    gridclear("run", case, "--set", "capacity.through=BRA")
    gridclear("run", case, "--after", "short")
    assert (
        f"Its net for the year is ${(480 * 150 - 30 * 70) * 365:,}"
        in gridclear("explain", "short", "--resource", "river").stdout
    )


@pytest.mark.slow
def test_the_manual_shows_what_the_commands_print(case):
    gridclear("run", case, "--set", "capacity.through=BRA")
    statement = gridclear("explain", "short", "--resource", "river").stdout
    gridclear("run", case)
    printed = statement + gridclear("diff", "short").stdout
    tables = re.findall(r"```text\n(  .*?)```", (REPOSITORY / "docs/compliance.md").read_text(), re.DOTALL)
    assert [table in printed for table in tables] == [True, True]
    assert f"-${30 * 180 * 365:,}" in tables[0]
    assert f"+${30 * (180 - 70) * 365:,}" in tables[1]


def test_every_line_of_a_statement_and_a_bid_that_is_used_in_part(case, tmp_path):
    """river is covered until 31 October, for 153 days. In July it is 90 MW under its 450, at $292."""
    write(
        case,
        ldas="lda,parent,cetl_mw,net_cone_icap\nRTO,,,288",
        transactions="transaction_id,kind,submitted_at,mw,from_bid_id,to_resource_id,last_day\n"
        "swap,replacement,2024-04-01 09:00,30,cover,river,2024-10-31",
        emergency_intervals="interval_start,net_imports_mw\n2024-07-16 17:00,50",
        interval_performance="interval_start,resource_id,actual_mw\n2024-07-16 17:00,river,360\n"
        "2024-07-16 17:00,steady,1570\n2024-07-16 17:00,peaker,230",
    )
    Case.load(case).run().publish()
    used_usd, unused_usd, short_usd, failed_usd = 30 * 70 * 153, 30 * 70 * 212, 30 * 180 * 212, 90 * 292
    net_usd = 480 * 150 * 365 - used_usd - short_usd - failed_usd
    assert query(f"{STATEMENT} from seller_statements where owner <> 'south' order by all") == near(
        [
            ("me", "river", used_usd, short_usd, failed_usd, 0, net_usd),
            ("me", None, unused_usd, 0, 0, 0, -unused_usd),
            ("north", "steady", 0, 0, 0, failed_usd / 2, 1520 * 150 * 365 + failed_usd / 2),
        ]
    )
    said = gridclear("explain", "short", "--resource", "river").stdout
    assert f"Its net for the year is ${net_usd:,}." in said
    assert "It delivers 7.50 MWh less than it owes, which at $3,504.00/MWh is $26,280." in said
    gridclear("report", "short", "--to", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "those who fell short pay $26,280, and those who did more earn $13,140" in page
    assert f">{net_usd:,}<" in page


def test_a_cases_name_means_its_newest_run_with_results(case):
    assert "There are no runs" in gridclear("runs").stdout
    Case.load(case).run().publish()
    gridclear("run", write(case, offers="resource_id,segment,max_mw,price\nghost,1,1,1"), status=1)
    assert [line.split()[5] for line in gridclear("runs", "short").stdout.splitlines()[2:]] == ["rejected", "succeeded"]
    said = gridclear("explain", "short", "--lda", "PECO")
    assert "the newest run did not succeed" in said.stderr
    assert said.stdout.startswith("PECO is not an area of its own in this run. In PJM it lies in RTO.")
    assert "did you mean 'short'" in gridclear("explain", "shrot", "--lda", "RTO", status=1).stderr
    assert "no run with results before" in gridclear("diff", "short", status=1).stderr
    assert "150" in gridclear("query", "supply_curve", "--run", "short").stdout


@pytest.mark.slow
def test_a_published_year_has_its_zones_bills_and_a_what_if_does_not_hide_them():
    gridclear("whatif", "pjm-2025-2026", "--load", "DOM=3000")
    assert "holds scenarios" in gridclear("explain", "pjm-2025-2026", "--zone", "PECO", status=1).stderr
    Case.example("pjm-2025-2026").run().publish()
    gridclear("whatif", "pjm-2025-2026", "--load", "DOM=-3000")
    said = gridclear("explain", "pjm-2025-2026", "--zone", "peco").stdout
    assert "MW at $269.92/MW-day, for 365 days. It lies in the area EMAAC, inside MAAC, inside RTO." in said
    assert "stand-ins" in said
    assert gridclear("diff", "latest").stdout.startswith("What load pays in the what-if falls by $")
