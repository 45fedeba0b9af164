"""What differs between two runs: the cost first, then what moved most, then the causes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import polars as pl

from gridclear.frames import EASTERN
from gridclear_pipelines.reports.explain_zone import final_zones
from gridclear_pipelines.reports.statement import LINES, by_owner, statements
from gridclear_pipelines.reports.words import figures, usd
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables import INPUTS, RESULTS, Table
from gridclear_pipelines.tables.findings import counted, show_value

_RUN = ("case_name", "status", "code_version", "solver", "solver_version", "earlier_run_id")
_EASTERN = pl.selectors.datetime().dt.convert_time_zone(EASTERN)
_MOST_ROWS = 5
_MORE = "… and {:,} more: --all shows them"


@dataclass(frozen=True)
class _Comparison:
    first: StoredRun
    second: StoredRun
    most: int | None  # rows of one list

    def of(self, read: Callable[[StoredRun], pl.DataFrame]) -> list[pl.DataFrame]:
        return [read(self.first), read(self.second)]

    def read(self, table: str) -> list[pl.DataFrame]:
        return self.of(lambda run: run.read(table))

    def cut(self, rows: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
        """The rows to show, and a line for those left out."""
        shown = rows[: self.most]
        return shown, [f"  {_MORE.format(len(rows) - len(shown))}"] * (len(rows) > len(shown))


def differences(first: StoredRun, second: StoredRun, *, in_full: bool = False) -> Iterator[str]:
    runs = _Comparison(first, second, None if in_full else _MOST_ROWS)
    if first.has_results and second.has_results:
        yield from _costs(runs)
    for run in (run for run in (first, second) if not run.has_results):
        yield f"Run {run.run_id} has no results to compare: {run.record['message'] or 'it only checked its case'}."
    yield "From {} to {}.".format(*(f"run {run.run_id} ({run.record['case_name']})" for run in (first, second)))
    if first.has_results and second.has_results:
        for lines in _movers(runs):
            yield from ["", *lines] if lines else ()
    settings = [
        dict(run.read("run_settings")["name", "value"].rows()) | {name: run.record[name] for name in _RUN}
        for run in (first, second)
    ]
    sections = {
        "Settings and code": [
            f"{name}: {settings[0].get(name) or 'none'} → {settings[1].get(name) or 'none'}"
            for name in settings[0] | settings[1]
            if settings[0].get(name) != settings[1].get(name)
        ],
        "Inputs": list(_inputs(runs)),
        "Results": list(_results(runs)),
    }
    for title, lines in sections.items():
        yield from ("", f"{title}:", *(f"  {line}" for line in lines)) if lines else ("", f"{title}: no change.")


def _costs(runs: _Comparison) -> Iterator[str]:
    """A sentence for each total that both runs have."""
    zones, credits = runs.of(final_zones), pl.col("credit_usd") + pl.col("make_whole_usd")
    totals = [
        ("What load pays for capacity in the year", zones, pl.col("net_usd"))
        if all(map(len, zones))
        else ("What the auctions pay sellers in the year", runs.read("resource_credits"), credits),
        (
            "What load pays in the what-if",
            [rows.filter(scenario="what if").drop_nulls("load_cost_usd") for rows in runs.read("scenario_results")],
            pl.col("load_cost_usd"),
        ),
        ("What the seasonal auction pays sellers", runs.read("seasonal_awards"), pl.col("revenue_usd")),
        *(
            (
                f"The {name} cost of energy, as offered,",
                [r.filter(market=market) for r in runs.read("energy_runs")],
                pl.col("cost_usd"),
            )
            for market, name in (("day_ahead", "day-ahead"), ("real_time", "real-time"))
        ),
    ]
    for subject, tables, amount in totals:
        if all(map(len, tables)):
            before, after = (round(table.select(amount.sum()).item()) for table in tables)
            share = f" ({(after - before) / before:+.1%})" if before > 0 else ""
            change = f"{'rises' if after > before else 'falls'} by {usd(abs(after - before))}{share}"
            moved = f"{change}, from {usd(before)} to {usd(after)}"
            yield f"{subject} {moved if after != before else f'stays at {usd(after)}'}."


def _movers(runs: _Comparison) -> Iterator[list[str]]:
    yield _moved(runs, "Prices that moved most, per MW-day", runs.read("capacity_prices"), ["auction", "lda"], "price")
    yield _moved(runs, "Seasonal prices, per MW-day", runs.read("seasonal_prices"), ["season", "lda"], "price")
    yield _moved(runs, "Scenarios' prices, per MW-day", runs.read("scenario_prices"), ["scenario", "lda"], "price")
    yield _moved(runs, "Zones' bills that moved most", runs.of(final_zones), ["zone"], "net_usd")
    means = [lmps.group_by("market", "bus").agg(pl.mean("lmp")) for lmps in runs.read("lmps")]
    yield _moved(runs, "Buses' mean prices that moved most, per MWh", means, ["market", "bus"], "lmp")
    if all(map(len, runs.read("position_periods"))):
        yield _sellers(runs)


def _moved(runs: _Comparison, title: str, tables: list[pl.DataFrame], key: list[str], figure: str) -> list[str]:
    decimals = 0 if figure.endswith("_usd") else 2
    before, after = (table.select(*key, figure) for table in tables)
    both = before.join(after, key, suffix="_after").with_columns(change=pl.col(f"{figure}_after") - pl.col(figure))
    size = pl.col("change").abs().round(decimals)
    shown, more = runs.cut(both.filter(size > 0).sort(-size, *key))
    rows = [
        (" ".join(place), usd(old, decimals), usd(new, decimals), usd(change, decimals, signed=True))
        for *place, old, new, change in shown.rows()
    ]
    return [figures([title, "First", "Second", "Change"], rows), *more] if rows else []


def _sellers(runs: _Comparison) -> list[str]:
    before, after = runs.of(statements)
    changes = by_owner(pl.concat([before.with_columns(-pl.col(*LINES)), after]))
    changes = changes.filter(pl.any_horizontal(pl.col(*LINES).abs() >= 0.5)).sort(
        -pl.col("net_usd").abs().round(), "owner"
    )
    shown, more = runs.cut(changes)
    names = [name for name in LINES if name == "net_usd" or (shown[name].abs() >= 0.5).any()]
    rows = [(owner, *(usd(amount, signed=True) for amount in own)) for owner, *own in shown["owner", *names].rows()]
    return [figures(["Sellers' gains and losses", *(LINES[name][0] for name in names)], rows), *more] if rows else []


def _inputs(runs: _Comparison) -> Iterator[str]:
    hashes = [dict(rows["table_name", "sha256"].rows()) for rows in runs.read("run_inputs")]
    both_read = runs.first.has_results and runs.second.has_results
    for name, table in INPUTS.items():
        lines = list(_rows(runs, table, listed=True)) if both_read else []
        if not lines and hashes[0].get(name) != hashes[1].get(name):
            lines = [f"{name}: the files differ" + ", and their rows do not" * both_read]
        yield from lines


def _results(runs: _Comparison) -> Iterator[str]:
    in_full = runs.most is None
    lines = [line for table in RESULTS.values() for line in _rows(runs, table, listed=in_full)]
    yield from lines
    if lines and not in_full:
        yield "These rows are not listed: --all shows them."


def _rows(runs: _Comparison, table: Table, *, listed: bool) -> Iterator[str]:
    """A table with no key is matched on all its columns. The largest changes come first."""
    if not (runs.first.has(table.name) or runs.second.has(table.name)):
        return
    columns = [column for column in table.columns if table.is_input or column.unit != "seconds"]
    names = [column.name for column in columns]
    key, (before, after) = (
        list(table.key or names),
        (rows.select(names).with_columns(_EASTERN) for rows in runs.read(table.name)),
    )
    if not table.key and not table.is_input:
        before, after = (rows.with_columns(pl.col(pl.Float64).round(6) + 0.0) for rows in (before, after))
    gone, new = (
        one.join(other, key, "anti", nulls_equal=True, maintain_order="left")
        for one, other in ((before, after), (after, before))
    )
    both = before.join(
        after if table.key else after.clear(), key, suffix="_after", nulls_equal=True, maintain_order="left"
    )
    both = both.with_row_index("_row")
    changes = {}
    for column in (column for column in columns if column.name not in key):
        old, now = pl.col(column.name), pl.col(f"{column.name}_after")
        size = (now - old).abs() if column.kind == "number" else pl.lit(None, pl.Float64)
        moved = both.with_columns(_size=size).filter(old.ne_missing(now), pl.col("_size").fill_null(1) > 1e-6)
        changes[column.name] = moved.sort("_size", descending=True, maintain_order=True)
    changed = pl.concat([both["_row"].clear(), *(moved["_row"] for moved in changes.values())]).n_unique()
    counts = {"changed": changed, "added": len(new), "removed": len(gone)}
    if any(counts.values()):
        yield f"{table.name}: " + ", ".join(f"{counted(n, 'row')} {word}" for word, n in counts.items() if n)
    if not listed:
        return

    def place(row: dict[str, object]) -> str:
        return " ".join(filter(None, (show_value(row[name]) for name in key)))

    for name, moved in changes.items():
        shown, more = runs.cut(moved)
        for row in shown.to_dicts():
            old_text, new_text = (show_value(row[own]) or "empty" for own in (name, f"{name}_after"))
            yield f"  {place(row)}: {name} {old_text} → {new_text}"
        yield from more
    for sign, rows in (("+", new), ("−", gone)):
        shown, more = runs.cut(rows)
        yield from (*(f"  {sign} {place(row)}" for row in shown.to_dicts()), *more)
