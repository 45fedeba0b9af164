"""Every table, declared once."""

from gridclear import declarations
from gridclear.declarations.columns import Column, Table
from gridclear_pipelines.tables import (
    adequacy,
    capacity_inputs,
    capacity_results,
    compliance,
    days,
    energy_results,
    incremental,
    lineage,
    outages,
    parameters,
    real_time,
    scenarios,
    seasonal,
    sellers,
    settlement,
    transactions,
)

_YEAR = (capacity_inputs, outages, sellers, capacity_results, incremental, transactions, settlement, compliance)
_ENERGY = (declarations, energy_results, real_time, days)
_SUBJECTS = (*_YEAR, adequacy, seasonal, scenarios, *_ENERGY)

INPUTS = {table.name: table for subject in _SUBJECTS for table in subject.TABLES if table.is_input}
RESULTS = {table.name: table for subject in _SUBJECTS for table in subject.TABLES if not table.is_input}
LINEAGE = {table.name: table for table in lineage.TABLES}
PARAMETERS = {table.name: table for table in parameters.TABLES}

ENERGY_INPUTS = [table.name for subject in _ENERGY for table in subject.TABLES if table.is_input]
DAY_AHEAD_RESULTS = [table.name for table in energy_results.TABLES if table.name != "energy_periods"]
REAL_TIME_RESULTS = [
    table.name for table in real_time.TABLES if not table.is_input and not table.name.startswith("energy_")
]

# Those of which a run may leave rows in an earlier run's folder.
SHARED_TABLES = {table.name for subject in _ENERGY for table in subject.TABLES}

# What a table is about. A job that runs one market replaces only that market's results in the latest_ views.
_ABOUT = {"capacity": _YEAR, "outages": [outages], "seasonal": [adequacy, seasonal], "scenarios": [scenarios]}
SUBJECT_OF = dict.fromkeys(INPUTS | RESULTS, "energy") | {
    table.name: about for about, own in _ABOUT.items() for one in own for table in one.TABLES
}

# Those that a later auction of the same delivery year takes over.
YEAR_INPUTS = {table.name for subject in _YEAR for table in subject.TABLES if table.is_input}

# Those that are views over the runs' Parquet files.
RUN_TABLES = LINEAGE | INPUTS | RESULTS

__all__ = [
    "DAY_AHEAD_RESULTS",
    "ENERGY_INPUTS",
    "INPUTS",
    "LINEAGE",
    "PARAMETERS",
    "REAL_TIME_RESULTS",
    "RESULTS",
    "RUN_TABLES",
    "SHARED_TABLES",
    "SUBJECT_OF",
    "YEAR_INPUTS",
    "Column",
    "Table",
]
