"""Import a MATPOWER case: one hour, with every unit in service on. The file is parsed, and never run."""

import math
import re

from gridclear.energy.inputs import BASE_MVA
from gridclear.errors import InputError
from gridclear_pipelines.importers.energy_rows import EnergyRows
from gridclear_pipelines.importers.imported import Imported

Matrix = list[list[float]]

_ENDLESS_MW = 1e6  # in place of Inf
_WIDTHS = {"bus": 8, "gen": 10, "branch": 11, "gencost": 4}
_STATEMENT = re.compile(
    r"\s*(?:function\b[^\n]*|(?:end|return)\b|\w+\.(\w+)\s*=\s*(\[[^\[\]]*\]|\{[^{}]*\}|[^;\n\[{]*))[\s;]*"
)


def _fields(text: str) -> dict[str, str]:
    code = re.sub(
        r"\.\.\.[^\n]*\n", " ", re.sub(r"('[^'\n]*')|%[^\n]*", lambda found: "''" if found[1] else "", text)
    ).rstrip()
    fields, place = {}, 0
    while place < len(code):
        if not (found := _STATEMENT.match(code, place)):
            raise InputError(
                f"has code that is not a plain assignment, and is never run: {code[place:][:60].strip()!r}. Save "
                "it with savecase"
            )
        fields[found[1]], place = found[2], found.end()
    return {name: value for name, value in fields.items() if name}


def _matrix(fields: dict[str, str], name: str) -> Matrix:
    if name not in fields:
        raise InputError(f"has no mpc.{name}, so it is not a MATPOWER case of version 2")
    rows = [line.replace(",", " ").split() for line in re.split(r"[;\n]", fields[name].strip("[]")) if line.strip()]
    for number, row in enumerate(rows, start=1):
        if len(row) < _WIDTHS[name] or not all(
            re.fullmatch(r"[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|Inf)", cell) for cell in row
        ):
            raise InputError(f"has too few numbers, or something else, in row {number} of mpc.{name}")
    return [[float(cell) for cell in row] for row in rows]


def read_matpower(text: str) -> Imported:
    fields, out = _fields(text), EnergyRows("a MATPOWER case")
    buses, generators, branches = (_matrix(fields, name) for name in ("bus", "gen", "branch"))
    if "gencost" in fields:
        costs = _matrix(fields, "gencost")
    else:
        costs = [[2, 0, 0, 0]] * len(generators)
        out.out.warnings.append("has no mpc.gencost, so every unit offers at $0: put prices in energy_offers")
    if len(costs) < len(generators):
        raise InputError(f"has {len(generators)} generators and only {len(costs)} rows of mpc.gencost")
    out.note_unread(fields, [*_WIDTHS, "baseMVA", "version"], "mpc")
    out.left_out |= {"limits on voltage, angle difference and reactive power", "RATE_C"}
    out.left_out |= {"reactive power costs"} if len(costs) > len(generators) else set()
    out.left_out |= {"ramp rates and capability curves"} if any(any(row[10:]) for row in generators) else set()
    scale, isolated = BASE_MVA / float(fields["baseMVA"]), {row[0] for row in buses if row[1] == 4}
    voltage_pu = {row[0]: row[5] for row in generators if row[7] > 0}
    for bus, kind, load_mw, load_mvar, shunt_mw, shunt_mvar, area, *_ in buses:
        if kind == 4:
            out.left_out.add("isolated buses, with their load and units")
        shunts = {
            "shunt_mw": shunt_mw * (kind != 4),
            "shunt_mvar": shunt_mvar,
            "mvar_per_mw": round(load_mvar / load_mw, 6) if load_mw else None,
        }
        out.add(
            "buses",
            bus=f"{bus:.0f}",
            zone=f"{area:.0f}",
            is_reference=kind == 3,
            voltage_pu=voltage_pu.get(bus),
            **shunts,
        )
        if kind != 4 and (load_mw or not out.rows["demand"]):
            out.add("demand", bus=f"{bus:.0f}", mw=load_mw)
    for number, (start, end, r, x, b, rating, emergency, _, tap, shift, status, *_) in enumerate(branches, start=1):
        out.add(
            "branches",
            **{
                "branch_id": str(number),
                "from_bus": f"{start:.0f}",
                "to_bus": f"{end:.0f}",
                "tap": tap,
                "shift_deg": shift,
            },
            **{
                "x_pu": x * scale,
                "r_pu": r * scale,
                "b_pu": b / scale,
                "in_service": status > 0 and not isolated & {start, end},
            },
            rating_mw=0 if rating > 1e7 else rating,
            emergency_mw=0 if emergency > 1e7 else emergency,
        )
    for number, (row, cost) in enumerate(zip(generators, costs, strict=False), start=1):
        unit_id = str(number)
        min_mw, max_mw = (math.copysign(_ENDLESS_MW, mw) if math.isinf(mw) else mw for mw in (row[9], row[8]))
        limits = {"min_mw": min_mw, "max_mw": max_mw, "no_load_usd": _add_cost(out, unit_id, cost, max_mw)}
        out.add("units", unit_id=unit_id, bus=f"{row[0]:.0f}", **limits)
        out.add(
            "unit_periods", unit_id=unit_id, status="outage" if row[7] <= 0 or row[0] in isolated else "self_committed"
        )
    return out.finish()


def _add_cost(out: EnergyRows, unit_id: str, cost: list[float], max_mw: float) -> float:
    model, count, figures = cost[0], int(cost[3]), cost[4:]
    if cost[1] or cost[2]:
        out.left_out.add("start-up and shut-down costs, since every unit is on")
    if model not in (1, 2) or len(figures) < count * (3 - model):
        raise InputError(
            f"has a cost for generator {unit_id} that is neither piecewise linear nor polynomial, or is cut short"
        )
    if model == 1:
        return out.add_cost_points(
            unit_id, list(zip(figures[: 2 * count : 2], figures[1 : 2 * count : 2], strict=True))
        )
    *higher, square, linear, constant = [0, 0, 0, *figures[:count]]
    if any(higher):
        raise InputError(f"has a cost for generator {unit_id} of a degree over 2, which cannot be dispatched")
    out.add("energy_offers", unit_id=unit_id, mw=max_mw, price=linear, slope=2 * square)
    return constant
