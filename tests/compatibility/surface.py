"""All that a user's program may rely on. Run this module to add what is new to surface.txt."""

import dataclasses
import importlib
import inspect
import tempfile
from pathlib import Path

from gridclear.energy import OperatingDay
from gridclear.energy.real_time.consistency import Alarm
from gridclear.energy.real_time.dispatch import Dispatch
from gridclear.energy.real_time.estimate import Estimate
from gridclear.energy.real_time.preprocessor import Screening
from gridclear.energy.real_time.pricing import Prices
from gridclear_pipelines import Case, Run
from gridclear_pipelines.cases.settings_file import declared_settings
from gridclear_pipelines.cli import main
from gridclear_pipelines.definitions import defs
from gridclear_pipelines.store.database import reading
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.sql_files import sql_names

LISTED = Path(__file__).with_name("surface.txt")
# What docs/python.md offers on the objects of one real-time interval.
OFFERED = {"interval", "tables", "table", "desired_mw", "unit_mw", "voltage", "lmp", "module", "severity", "message"}


def listed():
    """Each line is a name, a colon, and its members."""
    rows = (line.partition(":") for line in LISTED.read_text().splitlines())
    return {name: set(members.split()) for name, _, members in rows}


def _members(value):
    if isinstance(value, type) and issubclass(value, Exception):
        return set()
    if dataclasses.is_dataclass(value):
        return {field.name for field in dataclasses.fields(value)}
    parameters = enumerate(inspect.signature(value).parameters.values()) if callable(value) else ()
    return {own.name if own.kind == own.KEYWORD_ONLY else f"{place}={own.name}" for place, own in parameters}


def present():
    found = {
        "settings": set(dict(declared_settings())),
        "queries": set(sql_names("queries")),
        "jobs": {job.name for job in defs.jobs},
    }
    for package in ("gridclear", "gridclear.capacity", "gridclear.reliability", "gridclear.energy"):
        module = importlib.import_module(package)
        found |= {f"{package}.{name}": _members(getattr(module, name)) for name in module.__all__}
    found |= {
        f"attributes {own.__name__}": OFFERED & {*dir(own), *inspect.get_annotations(own)}
        for own in (OperatingDay, Dispatch, Estimate, Screening, Prices, Alarm)
    }
    for own in (Case, Run):
        public = {name: getattr(own, name) for name in dir(own) if not name.startswith("_")}
        found |= {f"gridclear_pipelines.{own.__name__}.{name}": _members(value) for name, value in public.items()}
    found |= {
        f"command {name}": {word for own in command.params for word in own.opts}
        for name, command in main.commands.items()
    }
    with tempfile.TemporaryDirectory() as folder, reading(Home.find(folder)) as connection:
        sql = "select table_name, list(column_name) from duckdb_columns() where not internal group by 1"
        return found | {f"view {name}": set(columns) for name, columns in connection.execute(sql).fetchall()}


if __name__ == "__main__":
    before, now = listed(), present()
    LISTED.write_text(
        "".join(
            f"{' '.join([f'{name}:', *sorted(before.get(name, set()) | now.get(name, set()))])}\n"
            for name in sorted(before | now)
        )
    )
