"""In each interval of an emergency: what each resource owed, who fell short, and who earns what they pay."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gridclear.arrays import MW_TOLERANCE, Floats
from gridclear.capacity.compliance.emergencies import Emergencies
from gridclear.capacity.compliance.inputs import IMPORTS
from gridclear.capacity.compliance.limits import INTERVALS_AN_HOUR, charge_rates, limited_charges, stop_loss_usd
from gridclear.errors import InputError


class MissingReadings(InputError):
    def __init__(self, sentences: list[str]) -> None:
        super().__init__("\n".join(f"interval_performance: {sentence}" for sentence in sentences))
        self.sentences = sentences


@dataclass(frozen=True)
class Performance:
    tables: dict[str, pl.DataFrame]
    in_spell_usd: Floats  # the charges that arose in each spell of shortage


def assess_performance(emergencies: Emergencies, spells: pl.DataFrame) -> Performance:
    if missing := emergencies.missing_readings:
        raise MissingReadings(missing)
    intervals, assessed = _expectations(emergencies)
    interval, resource = (assessed[column].to_numpy() for column in ("interval", "resource"))
    shortfall_mw, bonus_mw = (assessed[column].to_numpy() for column in ("shortfall_mw", "bonus_mw"))
    rate, limit_usd = charge_rates(emergencies), stop_loss_usd(emergencies)
    charge_usd, in_spell_usd = limited_charges(emergencies, shortfall_mw * rate[resource], limit_usd, spells)

    imports_mw = intervals["net_imports_mw"].to_numpy().clip(0)
    collected_usd = np.bincount(interval, charge_usd, len(intervals))
    earning_mw = np.bincount(interval, bonus_mw, len(intervals)) + imports_mw
    bonus_rate = np.divide(collected_usd, earning_mw, out=np.zeros(len(intervals)), where=earning_mw > 0)
    bonus_usd = bonus_mw * bonus_rate[interval]

    count = len(emergencies.resources)
    totals = emergencies.resources.select(
        "resource_id",
        shortfall_mwh=np.bincount(resource, shortfall_mw, count) / INTERVALS_AN_HOUR,
        charge_usd=np.bincount(resource, charge_usd, count),
        bonus_mwh=np.bincount(resource, bonus_mw, count) / INTERVALS_AN_HOUR,
        bonus_usd=np.bincount(resource, bonus_usd, count),
        rate=rate * INTERVALS_AN_HOUR,
        stop_loss_usd=limit_usd[-1],
    ).filter(np.bincount(resource, minlength=count) > 0)
    if imports_mw.any():
        earned = {"bonus_mwh": imports_mw.sum() / INTERVALS_AN_HOUR, "bonus_usd": imports_mw @ bonus_rate}
        row = pl.DataFrame({"resource_id": IMPORTS, "shortfall_mwh": 0.0, "charge_usd": 0.0, **earned})
        totals = pl.concat([totals, row], how="diagonal_relaxed")
    tables = {
        "balancing_ratios": intervals.with_columns(
            charge_usd=collected_usd, bonus_mw=earning_mw, to_load_usd=collected_usd * (earning_mw == 0)
        ),
        "performance_assessments": assessed.with_columns(charge_usd=charge_usd, bonus_usd=bonus_usd),
        "performance_charges": totals,
    }
    return Performance(tables, in_spell_usd)


def _expectations(emergencies: Emergencies) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The intervals with their balancing ratios, and the readings with expected, shortfall and bonus MW."""
    readings, resources, intervals = emergencies.readings, emergencies.resources, emergencies.intervals
    interval, resource = (readings[column].to_numpy() for column in ("interval", "resource"))
    generates, is_demand = ((resources["kind"] == kind).to_numpy()[resource] for kind in ("generation", "demand"))
    committed_mw, actual_mw = emergencies.read_committed_mw, readings["actual_mw"].to_numpy().clip(0)
    wanted_mw = np.fmin(actual_mw, readings["scheduled_mw"].to_numpy())

    # A reduction of load is owed in ICAP terms, whatever the ratio.
    factor = resources["ucap_factor"].to_numpy()
    reduction_mw = committed_mw / np.where(factor > 0, factor, 1)[resource]
    summed = {
        "generation_mw": actual_mw * generates,
        "demand_bonus_mw": _excess(wanted_mw - reduction_mw) * is_demand,
        "committed_mw": committed_mw * generates,
    }
    intervals = intervals.with_columns(**{n: np.bincount(interval, mw, len(intervals)) for n, mw in summed.items()})
    met_mw, owed_mw = pl.sum_horizontal("generation_mw", "net_imports_mw", "demand_bonus_mw"), pl.col("committed_mw")
    intervals = intervals.with_columns(ratio=pl.when(owed_mw > 0).then(met_mw / owed_mw).fill_null(1).clip(0, 1))

    expected_mw = np.where(generates, committed_mw * intervals["ratio"].to_numpy()[interval], reduction_mw)
    return intervals, readings.select(
        *("interval_start", "resource_id", "interval", "resource"),
        expected_mw=expected_mw,
        shortfall_mw=_excess(expected_mw - actual_mw - readings["exempt_mw"].fill_null(0).to_numpy()),
        bonus_mw=_excess(wanted_mw - expected_mw),
    )


def _excess(mw: Floats) -> Floats:
    """In place. Rounding error is not a bonus: the least trace of one would earn all that its interval collects."""
    mw[mw <= MW_TOLERANCE] = 0
    return mw
