"""Import a folder of RTS-GMLC, NREL's update of the IEEE Reliability Test System."""

import csv
import io
from pathlib import Path

import numpy as np

from gridclear.errors import InputError
from gridclear_pipelines.cases.folder import read_bounded
from gridclear_pipelines.cases.grids import decode
from gridclear_pipelines.importers.energy_rows import EnergyRows
from gridclear_pipelines.importers.imported import Imported
from gridclear_pipelines.importers.rts_series import Series

Row = dict[str, str]

_THERMAL = ("CC", "CT", "STEAM", "NUCLEAR")
_ON_AT_FIRST = ("Coal", "Nuclear", "Gas CC")
_OWNERS_AN_AREA = 4


def _number(row: Row, column: str) -> float:
    return 0.0 if row[column] in ("NA", "") else float(row[column])


def read_rts_gmlc(folder: Path) -> Imported:
    files = {
        path.relative_to(folder).as_posix().lower().replace(".derived.csv", ".csv"): path
        for path in sorted(folder.rglob("*"))
        if path.is_file()
    }
    if folder.name.lower() == "sourcedata":
        return read_rts_gmlc(folder.resolve().parent)
    root = next(
        (name.removesuffix("sourcedata/gen.csv") for name in files if name.endswith("sourcedata/gen.csv")), None
    )
    if root is None:
        raise InputError("is not an RTS-GMLC folder: it has no SourceData/gen.csv")

    def table(name: str) -> list[Row] | None:
        path = files.get(root + name.lower().replace("\\", "/").removeprefix("../"))
        return None if path is None else list(csv.DictReader(io.StringIO(decode(read_bounded(path))[0])))

    def source(name: str) -> list[Row]:
        if (rows := table(f"SourceData/{name}.csv")) is None:
            raise InputError(f"lacks SourceData/{name}.csv")
        return rows

    series = Series(source("timeseries_pointers"), table)
    out = EnergyRows("RTS-GMLC", series.hours)
    _add_network(out, source("bus"), source("branch"), source("gen"))
    _add_load(out, source("bus"), series)
    for number, row in enumerate(source("gen")):
        _add_unit(out, row, f"area-{row['Bus ID'][0]}-{number % _OWNERS_AN_AREA + 1}", series, source("storage"))
    for row in source("reserves"):
        if row["Reserve Product"].startswith("Spin_Up"):
            need_mw = series.day_ahead(row["Reserve Product"], "Requirement")
            out.add_series(
                "reserve_requirements",
                {"zone": row["Eligible Regions"]},
                mw=_number(row, "Requirement (MW)") if need_mw is None else need_mw.tolist(),
            )
        else:
            out.left_out.add(f"the reserve product {row['Reserve Product']}")
    out.left_out |= {
        "the DC line",
        "hydro reservoirs",
        "outage rates",
        "emissions",
        "reactive limits",
        "short-term ratings",
    }
    out.out.settings["energy.start"] = f"{series.start:%Y-%m-%d %H:%M}"
    out.out.notes += [
        "RTS-GMLC has no initial states, owners or price offers. Coal, nuclear and combined cycles start on and "
        "all else off, "
        f"each area has {_OWNERS_AN_AREA} made-up owners, every unit offers at cost, and combustion turbines are "
        "quick-start",
        f"it holds {series.hours // 24} days, whose hours are taken as Eastern: set energy.day to run one",
        *(
            [f"real-time series interpolated from the hourly ones: {', '.join(sorted(series.interpolated))}"]
            * bool(series.interpolated)
        ),
    ]
    return out.finish()


def _add_network(out: EnergyRows, buses: list[Row], branches: list[Row], generators: list[Row]) -> None:
    regulated = {row["Bus ID"] for row in generators if _number(row, "QMax MVAR")}
    for row in buses:
        load_mw = _number(row, "MW Load")
        out.add(
            "buses",
            **{"bus": row["Bus ID"], "zone": row["Area"], "is_reference": row["Bus Type"] == "Ref"},
            **{"shunt_mw": _number(row, "MW Shunt G"), "shunt_mvar": _number(row, "MVAR Shunt B")},
            voltage_pu=_number(row, "V Mag") if row["Bus ID"] in regulated else None,
            mvar_per_mw=round(_number(row, "MVAR Load") / load_mw, 6) if load_mw else None,
        )
    figures = {
        "r_pu": "R",
        "x_pu": "X",
        "b_pu": "B",
        "rating_mw": "Cont Rating",
        "emergency_mw": "LTE Rating",
        "tap": "Tr Ratio",
    }
    for row in branches:
        out.add(
            "branches",
            branch_id=row["UID"],
            from_bus=row["From Bus"],
            to_bus=row["To Bus"],
            **{ours: _number(row, key) for ours, key in figures.items()},
        )


def _add_load(out: EnergyRows, buses: list[Row], series: Series) -> None:
    for area in sorted({row["Area"] for row in buses}):
        weights = {
            row["Bus ID"]: _number(row, "MW Load") for row in buses if row["Area"] == area and _number(row, "MW Load")
        }
        if (load_mw := series.day_ahead(area, "MW Load")) is None:
            raise InputError(f"has no day-ahead load for area {area}")
        for bus, weight in weights.items():
            out.add_series(
                "demand",
                {"bus": bus, "participant": f"load-{area}"},
                mw=(load_mw * weight / sum(weights.values())).round(6).tolist(),
            )
        for interval, mw in enumerate(series.real_time(area, "MW Load").tolist(), start=1):
            out.add("real_time_load", interval=interval, zone=area, load_mw=mw)


def _add_unit(out: EnergyRows, row: Row, owner: str, series: Series, storage: list[Row]) -> None:
    name, kind, max_mw = row["GEN UID"], row["Unit Type"], _number(row, "PMax MW")
    unit = {"unit_id": name, "bus": row["Bus ID"], "owner": owner, "max_mw": max_mw}
    if kind in _THERMAL:
        _add_thermal(out, row, unit)
    elif kind == "STORAGE":
        head = next((own for own in storage if own["GEN UID"] == name and own["position"] == "head"), {})
        energy = {
            "storage_mwh": 1000 * _number(head, "Max Volume GWh"),
            "initial_mwh": 1000 * _number(head, "Initial Volume GWh"),
        }
        out.add(
            "units",
            **unit,
            **energy,
            kind="storage",
            charge_mw=_number(row, "Pump Load MW"),
            charge_efficiency=_number(row, "Storage Roundtrip Efficiency") / 100,
        )
    elif (most_mw := series.day_ahead(name, "PMax MW")) is not None:
        least_mw = series.day_ahead(name, "PMin MW")
        out.add("units", **unit | {"max_mw": max(max_mw, most_mw.max())}, kind="renewable")
        out.add_series(
            "unit_periods",
            {"unit_id": name},
            max_mw=most_mw.tolist(),
            min_mw=0 if least_mw is None else least_mw.tolist(),
        )
        later_mw = series.real_time(name, "PMax MW")
        floor_mw = 0 * later_mw if least_mw is None else np.minimum(series.real_time(name, "PMin MW"), later_mw)
        for interval, (high, low) in enumerate(
            zip(later_mw.round(3).tolist(), floor_mw.round(3).tolist(), strict=True), start=1
        ):
            out.add("real_time_limits", interval=interval, unit_id=name, max_mw=high, min_mw=low)
    elif max_mw:
        out.left_out.add(f"the {kind} unit {name}")


def _add_thermal(out: EnergyRows, row: Row, unit: dict[str, object]) -> None:
    name, fuel_usd, min_mw, max_mw = (
        row["GEN UID"],
        _number(row, "Fuel Price $/MMBTU"),
        _number(row, "PMin MW"),
        _number(row, "PMax MW"),
    )
    points = [(min_mw, min_mw * (_number(row, "HR_avg_0") * fuel_usd / 1000 + _number(row, "VOM")))]
    for step in (step for step in range(1, 5) if row.get(f"Output_pct_{step}", "NA") != "NA"):
        mw, price = (
            _number(row, f"Output_pct_{step}") * max_mw,
            _number(row, f"HR_incr_{step}") * fuel_usd / 1000 + _number(row, "VOM"),
        )
        points.append((mw, points[-1][1] + (mw - points[-1][0]) * price))
    ramp_mw, down_hours = 60 * _number(row, "Ramp Rate MW/Min"), _number(row, "Min Down Time Hr")
    out.add(
        "units",
        **unit,
        **{
            "min_mw": min_mw,
            "no_load_usd": out.add_cost_points(name, points),
            "ramp_up_mw": ramp_mw,
            "ramp_down_mw": ramp_mw,
        },
        **{
            "min_run_hours": _number(row, "Min Up Time Hr"),
            "min_down_hours": down_hours,
            "reserve_mw": ramp_mw / 6 * (row["Category"] != "Nuclear"),
        },
        startup_hours=0 if row["Unit Type"] == "CT" else 1,
        initial_hours=168 if row["Category"] in _ON_AT_FIRST else -168,
    )
    starts: dict[float, float] = {}  # by the hours off; 9999 means that the kind does not occur
    for heat in ("Hot", "Warm", "Cold"):
        if (hours := _number(row, f"Start Time {heat} Hr")) < 9999 or heat == "Cold":
            starts[0 if hours <= down_hours or not starts else hours] = _number(
                row, f"Start Heat {heat} MBTU"
            ) * fuel_usd + _number(row, "Non Fuel Start Cost $")
    for hours, cost_usd in starts.items():
        out.add("start_costs", unit_id=name, hours_off=hours, cost_usd=cost_usd)
