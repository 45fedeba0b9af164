"""Save a clean table as someone might have kept it, with several habits at once."""

import csv
import gzip
import io
import zipfile
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import openpyxl
import polars as pl

from gridclear_pipelines.tables import INPUTS

_CLOCKS = {
    "": lambda time: time.astimezone(ZoneInfo("America/New_York")),
    "UTC": lambda time: time,
    "EST": lambda time: time.astimezone(timezone(timedelta(hours=-5))),
    "hour ending": lambda time: time.astimezone(ZoneInfo("America/New_York")).replace(tzinfo=None) + timedelta(hours=1),
}


def save(folder, name, rows, rng):
    """`rows` are dicts of clean values."""
    declared = {column.name: column for column in INPUTS[name].columns}
    columns = [declared[key] for key in rng.sample(list(rows[0]), len(rows[0]))]
    form = rng.choice(["csv", "csv", "csv", "xlsx", "parquet"])
    delimiter, empty = rng.choice(",,;\t"), rng.choice(["", "", "NA", "N/A", "NULL", "NaN", "-"])
    units, cells = zip(*(_column(c, [row[c.name] for row in rows], empty, form, rng) for c in columns), strict=True)
    body = [list(row) for row in zip(*cells, strict=True)]
    if form == "csv" and delimiter == ";":
        numeric = [column.kind == "number" for column in columns]
        body = [
            [str(c).replace(",", "").replace(".", ",") if n else c for c, n in zip(row, numeric, strict=True)]
            for row in body
        ]
    titles = [rng.choice([c.name, c.name.upper(), c.name.replace("_", " ").title()]) for c in columns]
    way = rng.choice(["brackets", "run on", "line"] + ["below", "above"] * (form != "parquet" and any(units)))
    if way in ("below", "above"):
        head = [titles, list(units)][:: 1 if way == "below" else -1]
    else:
        shape = {"brackets": "{} ({})", "run on": "{} {}", "line": "{}\n[{}]"}[way]
        head = [[shape.format(title, unit) if unit else title for title, unit in zip(titles, units, strict=True)]]
    if form == "parquet":
        (folder / name).mkdir()
        for number, part in enumerate(pl.DataFrame(body, schema=head[0], orient="row").iter_slices(2)):
            part.write_parquet(folder / name / f"part-{number}.parquet")
        return
    lines = _dressed(head, body, columns, rows, rng)
    if form == "xlsx":
        _save_workbook(folder / f"{name}.{rng.choice(['xlsx', 'xlsm'])}", lines, rng)
    else:
        _save_text(folder, name, lines, delimiter, rng)


def _column(column, values, empty, form, rng):
    unit, ways = "", [str]
    if column.kind == "time":
        unit = rng.choice(list(_CLOCKS))
        slip = timedelta(seconds=rng.choice([0, 0, 0.004]))
        values = [_CLOCKS[unit](value).replace(tzinfo=None) - slip for value in values]
        ways = [str, lambda time: f"{time:%m/%d/%Y %I:%M:%S %p}"]
    elif column.unit == "fraction":
        unit = rng.choice(["", "%"])
        ways = [lambda rate: f"{rate * 100:g}%", (lambda rate: f"{rate * 100:g}") if unit else str]
    elif column.kind == "number":
        unit = rng.choice(["", column.unit])
        dollars, with_unit = (lambda n: f" ${n:,.2f} " if n else " $-   "), (lambda n: f"{n:.2f} {column.unit}")
        ways = [lambda n: f"{n:.2f}", lambda n: f"{n:,.2f}", with_unit, *[dollars] * ("$" in column.unit)]
    elif column.kind == "boolean":
        ways = [str, lambda flag: str(float(flag)), lambda flag: "Yes" if flag else "No"]
    elif column.kind == "integer":
        ways = [str, lambda number: f"{number}.0"]
    elif column.name == "owner":
        seen = set()
        ways = [str, lambda name: name.upper() if name in seen else seen.add(name) or name]
    stored = form == "xlsx" and unit != "%" and rng.random() < 0.5
    way = (lambda value: value) if stored else rng.choice(ways)
    return unit, [empty if value is None else way(value) for value in values]


def _dressed(head, body, columns, rows, rng):
    def sometimes():
        return rng.random() < 0.3

    def total(label, part):
        named = next(column for column in columns if column.required and column.kind in ("text", "area", "time"))
        sums = {c.name: round(sum(row[c.name] or 0 for row in part)) for c in columns if c.unit.endswith("MW")}
        return [label if column is named else sums.get(column.name, "") for column in columns]

    half = len(body) // 2
    middle = [total("Subtotal", rows[:half])] * sometimes() + [[]] * sometimes() + head * sometimes()
    lines = head + body[:half] + middle + body[half:]
    lines += [total(rng.choice(["Total", "System total", "GRAND TOTAL"]), rows)] * sometimes()
    if sometimes():
        lines = [[n if n >= len(head) and line in body else "", *line] for n, line in enumerate(lines)]
    if sometimes():
        lines[len(head)] = [*lines[len(head)], "", "ask about this"]
    return [["Study of May"], []] * sometimes() + lines + [[], ["Source: made up"], ["* provisional"]] * sometimes()


def _save_workbook(file, lines, rng):
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append([None if cell == "" else cell for cell in line])
    for cells in book.active.columns if rng.random() < 0.5 else ():
        for upper, lower in zip(cells[::2], cells[1::2], strict=False):
            if upper.value is not None and upper.value == lower.value and not isinstance(upper.value, datetime):
                book.active.merge_cells(f"{upper.coordinate}:{lower.coordinate}")
    if rng.random() < 0.3:
        old = book.copy_worksheet(book.active)
        old.title, old.sheet_state = file.stem, "hidden"
        old.append(["not", "to", "be", "read"])
    book.save(file)


def _save_text(folder, name, lines, delimiter, rng):
    if rng.random() < 0.5:
        lines = [line + [""] * (max(map(len, lines)) - len(line)) for line in lines]
    quoting, ending = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n"])
    csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting, lineterminator=ending).writerows(lines)
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    suffix = rng.choice([".csv", ".csv", ".csv.txt", ".csv.gz", ".zip"])
    if suffix == ".zip":
        with zipfile.ZipFile(folder / f"{name}.zip", "w") as archive:
            archive.writestr(f"{name}.csv", content)
    else:
        (folder / f"{name}{suffix}").write_bytes(gzip.compress(content) if suffix == ".csv.gz" else content)
