"""Small random delivery years, and their charges by a plain loop over days and intervals."""

import itertools
from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from gridclear.capacity.compliance.inputs import Delivery
from gridclear_pipelines.tables import RUN_TABLES
from gridclear_pipelines.tables.frames import schema_of

EASTERN = ZoneInfo("America/New_York")
PARENT = {"RTO": None, "EAST": "RTO", "CITY": "EAST", "WEST": "RTO"}


def delivery_of(year, **rows):
    """From lists of dicts. A column that a row leaves out is empty."""
    names = [name for name in Delivery.__dataclass_fields__ if name != "delivery_year"]
    tables = {name: pl.DataFrame(rows.get(name, []), schema_of(RUN_TABLES[name])) for name in names}
    return Delivery(f"{year}/{year + 1}", **tables)


def days_of(year):
    first = date(year, 6, 1)
    return [first + timedelta(n) for n in range((date(year + 1, 6, 1) - first).days)]


def above(lda):
    return [lda, *above(PARENT[lda])] if lda else []


def random_year(seed):
    """Low prices and long emergencies reach the stop-loss; short spells let either charge be the greater."""
    rng = np.random.default_rng(seed)
    year = int(rng.integers(2022, 2029))
    days, rows = days_of(year), defaultdict(list)

    def pick(*options):
        return options[rng.integers(len(options))]

    for lda, parent in PARENT.items():
        net_cone = pick(*[None] * bool(parent), 150.0, 310.0)
        rows["ldas"].append({"auction": "BRA", "lda": lda, "parent": parent, "net_cone_icap": net_cone})
        for auction in ("BRA", "IA2"):
            sold = {"cleared_mw": pick(0.0, 80.0, 500.0), "make_whole_mw": pick(0.0, 7.0)}
            rows["capacity_prices"].append(
                {"auction": auction, "lda": lda, "parent": parent, "price": pick(0.4, 1.5, 4.0, 270.0), **sold}
            )
    rows["zones"] = pick([], [{"zone": "N", "peak_load_mw": 30.0}, {"zone": "S", "peak_load_mw": 90.0}])
    cuts = sorted(rng.choice(range(3, len(days) - 3), 3, replace=False))
    cuts = sorted({0, len(days), *(int(cut + step) for cut in cuts for step in (0, 1, 2))})
    for name in "abcdefg":
        kind = pick("generation", "generation", "generation", "demand", "energy_efficiency")
        rows["resources"].append({"resource_id": name, "kind": kind, "lda": pick(None, *PARENT)})
        products = pick(*(["capacity_performance"] * n for n in range(3)), ["summer"], ["winter"], ["summer", "winter"])
        for product in products:
            sold = {"cleared_mw": pick(0.0, 20.0, 70.3), "make_whole_mw": pick(0.0, 0.0, 12.0)}
            rows["capacity_awards"].append({"resource_id": name, "product": product, "price": pick(3.0, 180.0), **sold})
        factor = pick(1.0, 0.9137, 1.09)
        for first, end in itertools.pairwise(cuts):
            mw = {
                "owned_mw": pick(100.0, 100.0, 0.0),
                "frr_mw": pick(0.0, 0.0, 8.0),
                "unoffered_mw": pick(0.0, 0.0, 5.5),
            }
            rows["position_periods"].append(
                {"resource_id": name, "first_day": days[first], "last_day": days[end - 1], "ucap_factor": factor, **mw}
                | {"committed_mw": pick(0.0, 40.0, 40.0, 92.5, 100.0)}
            )
    imports = pick([None], [None, 0.0, 35.0, -20.0], [0.0, 35.0])
    for day in sorted({days[cut] for cut in rng.choice(cuts[:-1], 4)}):
        # From late in the Eastern evening, so that some run past midnight.
        start = datetime.combine(day, time(23, 30), EASTERN).astimezone(UTC)
        for number in range(pick(1, 3, 9, 9, 9, 9, 9, 9, 280)):
            moment = start + timedelta(minutes=5 * number)
            if moment.astimezone(EASTERN).date() > days[-1]:
                continue
            for lda in pick([None], ["RTO"], ["EAST"], ["CITY", "WEST"]):
                imports_mw = pick(*imports)
                rows["emergency_intervals"].append({"interval_start": moment, "lda": lda, "net_imports_mw": imports_mw})
            for name in "abcdefg":
                reading = {"actual_mw": pick(-3.0, 0.0, 30.0, 110.0), "exempt_mw": pick(None, None, 15.0)}
                if rng.random() < 0.7 or _period(rows, name, moment.astimezone(EASTERN).date())["committed_mw"]:
                    rows["interval_performance"].append(
                        {"interval_start": moment, "resource_id": name, "scheduled_mw": pick(None, 60.0), **reading}
                    )
    for table in ("resources", "position_periods", "emergency_intervals", "interval_performance"):
        rng.shuffle(rows[table])
    return year, rows


def _period(rows, name, day):
    own = (row for row in rows["position_periods"] if row["resource_id"] == name)
    return next(row for row in own if row["first_day"] <= day <= row["last_day"])


def _net_cone(rows, lda):
    given = {row["lda"]: row["net_cone_icap"] for row in rows["ldas"]}
    return next(given[area] for area in above(lda) if given[area] is not None)


def _mean_price(sales):
    mw = sum(row["cleared_mw"] + row["make_whole_mw"] for row in sales)
    return sum((row["cleared_mw"] + row["make_whole_mw"]) * row["price"] for row in sales) / mw if mw else None


def _intervals(rows):
    """In the order of time: each one's day, ratio, imports, and each resource's shortfall and bonus."""
    readings = {(row["interval_start"], row["resource_id"]): row for row in rows["interval_performance"]}
    for emergency in sorted(rows["emergency_intervals"], key=lambda row: row["interval_start"]):
        start, lda = emergency["interval_start"], emergency["lda"] or "RTO"
        day, assessed = start.astimezone(EASTERN).date(), []
        imports_mw = (emergency["net_imports_mw"] or 0) if lda == "RTO" else 0
        met_mw, owed_mw = imports_mw, 0
        for resource in rows["resources"]:
            name = resource["resource_id"]
            if lda in above(resource["lda"] or "RTO") and (reading := readings.get((start, name))):
                period, actual = _period(rows, name, day), max(reading["actual_mw"], 0)
                wanted = actual if reading["scheduled_mw"] is None else min(actual, reading["scheduled_mw"])
                generates = resource["kind"] == "generation"
                owed = period["committed_mw"] / (1 if generates else period["ucap_factor"])
                if generates:
                    met_mw, owed_mw = met_mw + actual, owed_mw + owed
                elif resource["kind"] == "demand":
                    met_mw += max(wanted - owed, 0)
                assessed.append((name, generates, owed, actual + (reading["exempt_mw"] or 0), wanted))
        ratio = max(0, min(1, met_mw / owed_mw)) if owed_mw else 1
        short, bonus = {}, {"(imports)": imports_mw} if imports_mw > 0 else {}
        for name, generates, owed, excused, wanted in assessed:
            expected = owed * ratio if generates else owed
            short[name], bonus[name] = max(0, round(expected - excused, 10)), max(0, round(wanted - expected, 10))
        yield {"key": (start, lda), "day": day, "ratio": ratio, "short": short, "bonus": bonus, "paid": {}}


def _one_resource(year, rows, resource, intervals, seen):
    """Its MW-days short and deficiency charge. What it pays in each interval is left in that interval."""
    name, lda, days = resource["resource_id"], resource["lda"] or "RTO", days_of(year)
    awards = [r for r in rows["capacity_awards"] if r["resource_id"] == name and r["cleared_mw"] + r["make_whole_mw"]]
    area = [row for row in rows["capacity_prices"] if row["lda"] == lda]
    price = _mean_price(awards) or _mean_price(area) or area[0]["price"]
    rate = _net_cone(rows, lda if year < 2026 else "RTO") * len(days) / 30 / 12
    products = {row["product"] for row in awards}
    own_days = 184 if products == {"summer"} else len(days) - 184 if products == {"winter"} else len(days)
    stop_per_mw = 1.5 * own_days * (_net_cone(rows, lda) if year < 2025 else area[0]["price"])

    mw_days = deficiency_usd = paid_usd = most_mw = spell_usd = 0
    in_spell = []
    for day in [*days, None]:
        short_mw = 0
        if day:
            period = _period(rows, name, day)
            free_mw = max(period["owned_mw"] - period["frr_mw"] - period["unoffered_mw"], 0)
            short_mw = max(round(period["committed_mw"] - free_mw * period["ucap_factor"], 9), 0)
            most_mw = max(most_mw, period["committed_mw"])
        if spell_usd and not short_mw:
            arose_usd = sum(interval["paid"][name] for interval in in_spell)
            if arose_usd > spell_usd:
                seen.add("performance is the greater")
            else:
                seen.update(["deficiency is the greater"] * bool(arose_usd))
                deficiency_usd, paid_usd = deficiency_usd + spell_usd, paid_usd - arose_usd
                for interval in in_spell:
                    interval["paid"][name] = 0
            spell_usd, in_spell = 0, []
        mw_days, spell_usd = mw_days + short_mw, spell_usd + short_mw * (price + max(0.2 * price, 20))
        for interval in intervals[day]:
            if name in interval["short"]:
                full_usd = interval["short"][name] * rate
                interval["paid"][name] = max(0, min(full_usd, stop_per_mw * most_mw - paid_usd))
                seen.update(["stopped"] * (interval["paid"][name] < full_usd))
                paid_usd += interval["paid"][name]
                in_spell += [interval] * bool(short_mw)
    return mw_days, deficiency_usd


def plain_loop(year, rows):
    """The figures of four result tables by their keys, and which of the rarer rules came into play."""
    intervals, seen = defaultdict(list), set()
    for interval in _intervals(rows):
        intervals[interval["day"]].append(interval)
    deficiency = {r["resource_id"]: _one_resource(year, rows, r, intervals, seen) for r in rows["resources"]}
    ratios, totals, unearned_usd = {}, defaultdict(lambda: np.zeros(4)), 0
    for interval in (interval for own in intervals.values() for interval in own):
        ratios[interval["key"]] = interval["ratio"]
        collected_usd, earning_mw = sum(interval["paid"].values()), sum(interval["bonus"].values())
        unearned_usd += 0 if earning_mw else collected_usd
        for name, mw in interval["bonus"].items():
            short_mw, paid_usd = interval["short"].get(name, 0), interval["paid"].get(name, 0)
            totals[name] += short_mw / 12, paid_usd, mw / 12, mw and collected_usd * mw / earning_mw
    return {
        "deficiency": {name: own for name, own in deficiency.items() if own[0]},
        "ratios": ratios,
        "performance": {name: tuple(own) for name, own in totals.items()},
        "load": (sum(usd for _, usd in deficiency.values()), unearned_usd),
        "seen": seen | ({"unearned"} if unearned_usd else set()),
    }
