"""The `gridclear` command. Each command imports what it needs when it is called, so that `sql` starts at once."""

import click

from gridclear.errors import GridclearError
from gridclear_pipelines.cli import cases, days, results, runs, service, sql, upkeep, whatif
from gridclear_pipelines.cli.options import home_option, say


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly
        except GridclearError as error:
            say(f"error: {error}")
        except OSError as error:
            say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        raise click.exceptions.Exit(1)


@click.group(
    cls=_Commands,
    commands=[
        *(runs.run, runs.check, runs.demo, runs.rerun, runs.sweep, whatif.whatif, days.days),
        *(sql.sql, sql.named_query, cases.import_file, cases.example),
        *(results.list_runs, results.explain, results.diff, results.report, results.export, results.quality),
        *(service.ui, upkeep.verify, upkeep.prune),
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="gridclear")
@home_option
def main() -> None:
    """Clear PJM's markets from a folder of tables, and query the verified results in SQL.

    This is not PJM's software. Start with `gridclear demo`.
    """
