"""What differs between two runs."""

from collections.abc import Iterator

import polars as pl

from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables import INPUTS, RESULTS, Table
from gridclear_pipelines.tables.findings import counted, show_value

_RUN = ("case_name", "status", "code_version", "solver", "solver_version", "earlier_run_id")
_SHOWN_INPUTS, _SHOWN_RESULTS = 8, 20


def differences(first: StoredRun, second: StoredRun) -> Iterator[str]:
    yield f"From run {first.run_id} to run {second.run_id}"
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
        "Inputs": list(_inputs(first, second)),
        "Results": [
            line for table in RESULTS.values() if table.key for line in _rows(table, first, second, _SHOWN_RESULTS)
        ],
    }
    for title, lines in sections.items():
        yield from ("", f"{title}:", *(f"  {line}" for line in lines)) if lines else ("", f"{title}: no change.")


def _inputs(first: StoredRun, second: StoredRun) -> Iterator[str]:
    hashes = [dict(run.read("run_inputs")["table_name", "sha256"].rows()) for run in (first, second)]
    for name, table in INPUTS.items():
        lines = list(_rows(table, first, second, _SHOWN_INPUTS)) if first.has_results and second.has_results else []
        if not lines and hashes[0].get(name) != hashes[1].get(name):
            lines = [
                f"{name}: the files differ" + ", and their rows do not" * (first.has_results and second.has_results)
            ]
        yield from lines


def _rows(table: Table, first: StoredRun, second: StoredRun, most: int) -> Iterator[str]:
    """A table with no key is matched on all its columns. The largest changes come first."""
    if not (first.has(table.name) or second.has(table.name)):
        return
    names = [column.name for column in table.columns]
    key, (before, after) = list(table.key or names), (run.read(table.name).select(names) for run in (first, second))
    gone, new = before.join(after, key, "anti", nulls_equal=True), after.join(before, key, "anti", nulls_equal=True)
    both, changes = (
        before.join(after, key, suffix="_after", nulls_equal=True, maintain_order="left").with_row_index("_row"),
        [],
    )
    for column in (column for column in table.columns if column.name not in key):
        old, now = pl.col(column.name), pl.col(f"{column.name}_after")
        size = (now - old).abs() if column.kind == "number" else pl.lit(None, pl.Float64)
        moved = both.with_columns(_size=size).filter(old.ne_missing(now), pl.col("_size").fill_null(1) > 1e-6)
        moved = moved.sort("_size", descending=True, maintain_order=True)
        changes.append((column.name, moved))
    changed = len({row for _, moved in changes for row in moved["_row"]})
    if counts := [
        f"{counted(n, 'row')} {word}"
        for n, word in ((changed, "changed"), (len(new), "added"), (len(gone), "removed"))
        if n
    ]:
        yield f"{table.name}: {', '.join(counts)}"

    def place(row: dict[str, object]) -> str:
        return " ".join(show_value(row[name]) or "" for name in key)

    for name, moved in changes:
        if table.is_input or name in ("price", "cleared_mw", "eford", "lole_days", "lmp"):
            for row in moved.head(most if table.is_input or "prices" in table.name else 5).to_dicts():
                yield f"  {place(row)}: {name} {show_value(row[name])} → {show_value(row[f'{name}_after'])}"
    for sign, rows in (("+", new), ("−", gone)) if table.is_input else ():
        yield from (f"  {sign} {place(row)}" for row in rows.head(most).to_dicts())
