"""gridclear days."""

import gc
import shlex
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gridclear.errors import InputError
from gridclear_pipelines.cli.options import PATH, current_home, given_home, home_option, say, set_option, solver_option
from gridclear_pipelines.cli.runs import begin, finish, pipeline
from gridclear_pipelines.steps.engine.scopes import ENERGY
from gridclear_pipelines.tables.findings import counted

if TYPE_CHECKING:
    from gridclear_pipelines.cases.case_reading import CaseReading
    from gridclear_pipelines.steps.engine.execution import Execution
    from gridclear_pipelines.store.stored_run import StoredRun

LOOK_AHEAD_HOURS = 12

_DAY = click.DateTime(["%Y-%m-%d"])
_LINE = "{:<10}  {:<12}  {:>16}  {:>16}  {:>12}"


@click.command()
@click.argument("case", type=PATH)
@click.option("--from", "first", type=_DAY, metavar="DAY", help="Such as 2026-07-01. [default: the case's first]")
@click.option("--to", "last", type=_DAY, metavar="DAY", help="The last day to run. [default: the case's last]")
@click.option(
    "--look-ahead",
    type=click.IntRange(0),
    metavar="HOURS",
    help=f"Hours past midnight that are cleared but not kept. [default: the case's, else {LOOK_AHEAD_HOURS}]",
)
@click.option("--after", metavar="RUN", help="Go on from that run's last states, by default with the next day.")
@solver_option
@set_option
@home_option
def days(
    case: Path,
    first: datetime | None,
    last: datetime | None,
    look_ahead: int | None,
    after: str | None,
    solver: str,
    overrides: dict[str, str],
) -> None:
    """Run the energy markets of CASE day after day, each from the last states of the one before.

    Each day is published as it ends. Run it again to resume.
    """
    from gridclear_pipelines.orchestration.chain import day_after, published_already, run_before, runs_by_day

    read, start = begin(case, solver, overrides, ENERGY).case, first.date() if first else None
    if "energy.look_ahead_hours" not in read.settings_reading.sources or look_ahead is not None:
        overrides["energy.look_ahead_hours"] = str(LOOK_AHEAD_HOURS if look_ahead is None else look_ahead)
    if after:
        before = run_before(current_home(), after, start)
        after, start = before.run_id, start or day_after(before)
    wanted, earlier = _days_of(read, start, last.date() if last else None), runs_by_day(current_home(), read.name)
    del read
    click.echo(_LINE.format("day", "run", "day-ahead cost $", "real-time cost $", "unserved MWh"))
    for number, day in enumerate(wanted, start=1):
        place = f"Day {number} of {len(wanted)}, {day}"
        run = begin(
            case, solver, overrides | {"energy.day": str(day)} | ({"energy.after": after} if after else {}), ENERGY
        )
        sound = not any(finding.blocks for finding in run.case.findings)
        if sound and (found := published_already(run, earlier.get(day, []))):
            say(f"{place}: published already")
            click.echo(_line(day, found))
            after = found.run_id
        else:
            say(place)
            with pipeline() as tell:
                finish(run, tell, partial(_line, day))
            after = run.run_id
        del run
        gc.unfreeze()  # loading the pipeline set this day's tables beyond the collector's reach
        gc.collect()
    option = f" --home {shlex.quote(home)}" if (home := given_home()) else ""
    click.echo(f'\n{counted(len(wanted), "day")} published. Try: gridclear sql{option} "from energy_days"')


def _days_of(case: "CaseReading", first: date | None, last: date | None) -> list[date]:
    from gridclear_pipelines.orchestration.chain import days_held
    from gridclear_pipelines.tables.findings import describe

    if errors := describe(
        case.placed(finding) for finding in case.findings if finding.blocks and finding.check_name != "follows_on"
    ):
        say("\n".join(errors))
        raise InputError(f"{case.name} is refused, and no day was run")
    if not case.has("units"):
        raise InputError(f"{case.name} has no table units, so it has no energy market to run")
    if case.settings.energy.earlier_run:
        raise InputError(
            "energy.earlier_run continues one day's intervals: unset it, and name a day before with --after"
        )
    held = days_held(case)
    first = first or case.settings.energy.day or (held[0] if held else None)
    last = last or (held[-1] if held else None)
    if not first or not last:
        raise InputError(f"{case.name} holds no whole day from an energy.start: give --from and --to to repeat its day")
    if held and not (first in held and last in held):
        raise InputError(f"{case.name} holds the days from {held[0]} to {held[-1]}, and not all from {first} to {last}")
    if last < first:
        raise click.BadParameter(f"{last} is before the first day, {first}", param_hint="--to")
    return [first + timedelta(number) for number in range((last - first).days + 1)]


def _line(day: date, run: "Execution | StoredRun") -> str:
    """The load not served is real time's, where that ran."""
    markets = run.read("energy_runs").sort("market")
    costs = [f"{usd:,.2f}" for usd in markets["cost_usd"]] + [""]
    return _LINE.format(str(day), run.run_id, *costs[:2], f"{markets['unserved_mwh'][-1]:,.2f}")
