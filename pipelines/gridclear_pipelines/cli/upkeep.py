"""gridclear verify and prune."""

from datetime import UTC, datetime, timedelta

import click

from gridclear.errors import GridclearError
from gridclear_pipelines.cli.options import current_home, find_run, home_option, say
from gridclear_pipelines.reports.text import printable
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.tables.findings import counted


def _home() -> Home:
    home = current_home()
    home.check_format()
    if not home.runs.is_dir():
        raise GridclearError(f"there is no warehouse in {home.path}")
    return home


@click.command()
@click.argument("runs", nargs=-1, metavar="[RUN]...")
@home_option
def verify(runs: tuple[str, ...]) -> None:
    """Check stored runs against the hashes that they were published with: those named, or all."""
    from gridclear_pipelines.store.upkeep import damage_in

    home = _home()
    damage = {run_id: damage_in(home, run_id) for run_id in [find_run(name).run_id for name in runs] or home.run_ids()}
    for run_id, faults in damage.items():
        for fault in faults:
            say(f"run {run_id}: {fault}")
    if damaged := sum(map(bool, damage.values())):
        raise GridclearError(
            f"{damaged} of {counted(len(damage), 'run')} damaged: restore from a copy, or move the folder out of "
            f"{home.runs}"
        )
    click.echo(f"{counted(len(damage), 'run')} checked, and every file is as it was published.")


@click.command()
@click.option("--older-than", "days", type=click.IntRange(0, 100_000), required=True, metavar="DAYS")
@click.option("--yes", is_flag=True, help="Remove them. Without it, they are only listed.")
@home_option
def prune(days: int, yes: bool) -> None:
    """Remove old runs, and all in the cache that no kept run uses.

    The runs behind the latest_ views are kept, and so are those that a kept run continues.
    """
    from gridclear_pipelines.store.upkeep import empty_unused_cache, old_runs, remove_runs

    home = _home()
    runs = old_runs(home, datetime.now(UTC) - timedelta(days=days))
    for run in runs:
        click.echo(
            printable(
                f"{run.run_id}  {run.record['started_at']:%Y-%m-%d}  {run.record['status']}  {run.record['case_name']}"
            )
        )
    if yes:
        remove_runs(home, (run.run_id for run in runs))
        empty_unused_cache(home)
    click.echo(
        f"Removed {counted(len(runs), 'run')}." if yes else f"With --yes, this removes {counted(len(runs), 'run')}."
    )
