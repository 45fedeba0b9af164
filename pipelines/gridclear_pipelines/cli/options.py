"""What the commands share."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from gridclear_pipelines.reports.text import printable
from gridclear_pipelines.store.home import Home

if TYPE_CHECKING:
    from gridclear_pipelines.store.stored_run import StoredRun


def _remember_home(context: click.Context, _: click.Parameter, value: str | None) -> None:
    if value:
        context.meta["gridclear.home"] = value


# Taken before the command's name or after it.
home_option = click.option(
    "--home",
    metavar="DIR",
    expose_value=False,
    callback=_remember_home,
    help="The data folder. [default: $GRIDCLEAR_HOME, else ./gridclear-data]",
)
solver_option = click.option(
    "--solver",
    type=click.Choice(["auto", "highs", "gurobi"]),
    default="auto",
    show_default=True,
    help="auto takes Gurobi only under a full licence.",
)


def _pairs(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    if wrong := [value for value in values if "=" not in value]:
        raise click.BadParameter(f"{wrong[0]!r} is not NAME=VALUE")
    return {name.strip(): text.strip() for name, _, text in (value.partition("=") for value in values)}


set_option = click.option(
    "--set",
    "overrides",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_pairs,
    help="Override a setting, such as capacity.price_cap=400. With no value, unset it.",
)
PATH = click.Path(path_type=Path)


def given_home() -> str | None:
    home: str | None = click.get_current_context().meta.get("gridclear.home")
    return home


def current_home() -> Home:
    return Home.find(given_home())


def find_run(name: str, *, any_status: bool = False) -> "StoredRun":
    from gridclear_pipelines.store.stored_run import StoredRun

    run = StoredRun.find(current_home(), name, any_status=any_status)
    newest = [] if run.run_id.startswith(name) else StoredRun.newest_first(run.home, None if name == "latest" else name)
    if newest and newest[0] != run and newest[0].record["status"] != "succeeded":
        say(f"note: the newest run did not succeed, so this is the earlier run {run.run_id}.")
    return run


def say(text: str) -> None:
    """Progress and problems go to standard error."""
    click.echo(printable(text), err=True)
