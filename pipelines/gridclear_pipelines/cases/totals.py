"""Find rows of totals and subtotals, which would pass for a large generator or a large load.

A row is left out where its label and its figures leave no doubt, and refused where they disagree. A seller may well
be called Total Energies.
"""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from gridclear_pipelines.cases.headers import Header, squash
from gridclear_pipelines.cases.reading import Reading
from gridclear_pipelines.cases.values import NO_VALUE, may_be_empty
from gridclear_pipelines.tables import Table
from gridclear_pipelines.tables.findings import Problem

_TOTAL = r"(?:grand|sub)?totals?|totale|tot\b|gesamt|summe|σ|∑"  # noqa: RUF001
_SUMMARY = "sum|average|avg|mean|median|min|minimum|max|maximum|peak|count"
_WHOLE = "all|overall|system|fleet|portfolio|combined|aggregate|pjm|rto"
_LABEL = rf"(?i)(?:^|[^a-z])(?:{_TOTAL})(?:$|[^a-z])"
_LABEL += rf"|^(?:{_SUMMARY}|(?:(?:{_WHOLE}|whole|entire) ?)+)\W*$|^(?:sum of|all|weighted) "
_GENERIC = (
    f"{_WHOLE}|grand|sub|mw|icap|ucap|capacity|installed|generation|generators|units|resources|offers|offered|load|row"
)


def total_rows(
    body: pl.DataFrame, values: pl.DataFrame, headers: dict[str, Header], table: Table, sums: set[int], reading: Reading
) -> list[int]:
    """`values` are `body`'s cells as read, under the same names. `sums` are the rows with a formula that adds up."""
    return list(_Totals(body, values, headers, table, reading).judge(sums)) if headers and len(body) > 1 else []


class _Totals:
    def __init__(
        self, body: pl.DataFrame, values: pl.DataFrame, headers: dict[str, Header], table: Table, reading: Reading
    ) -> None:
        self.body, self.values, self.headers, self.table, self.reading = body, values, headers, table, reading
        self.texts = [name for name, header in headers.items() if header.column.kind in ("text", "area")]
        self.needed = [name for name, header in headers.items() if not may_be_empty(header.column)]
        self.names = [name for name in self.texts if name in self.needed or headers[name].column.name in table.key]
        units = {name: header.column.unit for name, header in headers.items()}
        self.amounts = [name for name, unit in units.items() if re.fullmatch(r"(\w+ )?MWh?|hours|\$", unit)]

    def judge(self, sums: set[int]) -> Iterator[int]:
        labels = self._labels()
        unnamed = self._unnamed()
        suspects = (labels["label"].is_not_null() | unnamed | self.body["source_row"].is_in(list(sums))).arg_true()
        self._doubt_bare_sums(set(suspects))
        if suspects.is_empty():
            return
        rows = labels[suspects].with_columns(
            place=suspects,
            row=self.body["source_row"][suspects],
            unnamed=unnamed[suspects],
            whole=pl.all_horizontal(True, *(self.values[name][suspects].is_not_null() for name in self.needed)),
        )
        found: list[dict[str, Any]] = [
            row | {"sure": self._surely_says_total(row["label"])} for row in rows.iter_rows(named=True)
        ]
        self.data = self._data_rows(found)
        places = [-1, *suspects, len(self.body)]
        last_left_out = -2
        for before, row, after in zip(places, found, places[2:], strict=False):
            count = self._rows_added(row["place"], before, after, anywhere=row["sure"])
            if row["row"] in sums:
                count = max(count, 3)
            verdict = self._verdict(row, count, follows_total=last_left_out == row["place"] - 1)
            if verdict:
                problems, rule = verdict
                problems.append(Problem(rule, row["row"], None, row["label"]))
                if "read as" not in rule:
                    last_left_out = row["place"]
                    yield row["row"]

    def _verdict(self, row: dict[str, Any], count: int, follows_total: bool) -> tuple[list[Problem], str] | None:
        label, header = row["label"] or "", self.headers.get(row["where"])
        left_out = self.reading.warnings, "is a row of totals, and was left out"
        doubtful = self.reading.errors, "looks like a row of totals: remove it, or give it another name if it is not"
        typed = header is not None and (row["where"] not in self.texts or (row["sure"] and bool(header.column.choices)))
        naming = typed or row["unnamed"] or row["where"] in self.names or (header is None and row["is_first"])
        summary = re.fullmatch(rf"(?i)(weighted )?({_SUMMARY})\W*", label)
        if not label and row["unnamed"]:
            return left_out if count > 1 else None
        if row["sure"] and naming:
            if typed or count or not row["whole"] or re.search("(?i)(sub|grand).?total", label):
                return left_out
            # A name that another table lacks is refused there.
            return doubtful if self.amounts and not (header and header.column.references) else None
        if naming and (summary or typed) and (typed or row["unnamed"] or follows_total or self._is_mean(row["place"])):
            return left_out
        if naming and not row["whole"] and count > 1:
            return left_out
        if label == "All" and naming and count == len(self.body) - 1 > 2:  # as pandas labels its margins
            return left_out
        says_total = re.search(f"(?i){_TOTAL}", label)
        if self.names and count > (1 if says_total else 2) and (naming or row["sure"] or not label):
            return None if header and header.column.references and naming else doubtful
        if (says_total or count > 1) and row["where"] in self.names and len(self.table.key) == 1 and self.amounts:
            return self.reading.warnings, "was read as a name: remove the row if it is a total"
        return None

    def _labels(self) -> pl.DataFrame:
        """Each row's first cell that could label a total, with its column. Cells that were read as figures cannot."""
        columns = [name for name in self.body.columns if name.isdecimal()]
        wordy = [
            name
            for name in sorted(columns, key=lambda name: (name not in self.names, name not in self.headers))
            if name in self.texts or name not in self.headers or self.values[name].count() < self.body[name].count()
        ]
        hits = {}
        for name in wordy:
            texts = self.body[name].unique()
            texts = texts.filter(texts.str.contains(_LABEL))
            if name in self.texts and self.headers[name].column.kind == "area":
                texts = texts.filter(texts.str.contains(f"(?i){_TOTAL}"))
            if len(texts):
                hits[name] = pl.col(name).is_in(texts.implode())
        nothing = pl.repeat(None, len(self.body), dtype=pl.String)
        label = pl.coalesce(*(pl.when(hit).then(pl.col(name)) for name, hit in hits.items()), nothing)
        where = pl.coalesce(*(pl.when(hit).then(pl.lit(name)) for name, hit in hits.items()), nothing)
        return self.body.select(label=label, where=where, is_first=label == pl.coalesce(columns) if hits else False)

    def _unnamed(self) -> pl.Series:
        """The rows that lack every name and time that a row needs."""
        names = [name for name in self.needed if self.headers[name].column.kind in ("text", "area", "time")]
        keys = [name for name, header in self.headers.items() if header.column.name in self.table.key]
        if not names and keys and all(self.body[name].null_count() == 1 and not self.body[name][-1] for name in keys):
            names = keys
        if not names:
            return pl.repeat(False, len(self.body), eager=True)
        unnamed = self.body.select(pl.all_horizontal(pl.col(names).is_null())).to_series()
        if self.texts and all(self.body[name][-1] in (None, *NO_VALUE) for name in (*self.texts, *names)):
            unnamed[len(unnamed) - 1] = True  # as R writes a last row of sums
        return unnamed

    def _surely_says_total(self, label: str | None) -> bool:
        words = re.findall(r"[^\W_]+|∑", (label or "").casefold())
        if not any(re.fullmatch(_TOTAL, word) for word in words):
            return words[:2] in (["sum"], ["sum", "of"])
        rest = [word for word in words if not re.fullmatch(f"{_TOTAL}|{_GENERIC}", word)]
        return bool(
            not rest
            or re.search(rf"(?i)(?:{_TOTAL})(?:\W*$|\s*[:(]| [-–] | (for|of|in) )|sub.?total", label or "")
            or "".join(rest) in self._groups
        )

    @cached_property
    def _groups(self) -> set[str]:
        return {squash(text) for name in self.texts for text in self.body[name].drop_nulls().unique()}

    def _data_rows(self, found: list[dict[str, Any]]) -> list[Any]:
        """Which rows a total adds: all but the suspects, or all but those that surely are totals."""
        masks = [np.ones(len(self.body), bool) for _ in range(2)]
        masks[0][[row["place"] for row in found]] = False
        masks[1][[row["place"] for row in found if row["unnamed"] or (row["sure"] and row["where"] in self.names)]] = (
            False
        )
        return masks

    @cached_property
    def _running(self) -> list[tuple[str, Any, Any]]:
        return [
            (
                name,
                np.r_[0, np.cumsum(self.values[name].fill_null(0).clip(-1e15, 1e15).to_numpy() * mask)],
                np.r_[0, np.cumsum(mask)],
            )
            for name in self.amounts
            for mask in self.data
        ]

    @cached_property
    def _group_sums(self) -> dict[str, Any]:
        data = self.values.filter(self.data[1])
        sums = [
            data.group_by(name).agg(pl.col(self.amounts).sum()) for name in self.headers if name not in self.amounts
        ]
        return {name: np.sort(np.concatenate([[], *(part[name] for part in sums)])) for name in self.amounts}

    def _rows_added(self, place: int, before: int, after: int, anywhere: bool) -> int:
        """How many rows this one is the sum of: those next to it, all above, all, or `anywhere` those of one group."""
        count, end = 0, len(self.body)
        for name, running, counted in self._running:
            if value := self.values[name][place]:
                slack = 0.5 if value.is_integer() and abs(value) >= 20 else 0.051
                for spans in (
                    [(before + 1, place)],
                    [(place + 1, after)],
                    [(0, place)],
                    [(0, place), (place + 1, end)],
                ):
                    if abs(sum(running[b] - running[a] for a, b in spans) - value) <= slack:
                        count = max(count, sum(counted[b] - counted[a] for a, b in spans))
                if anywhere and not count:
                    low, high = np.searchsorted(self._group_sums[name], [value - slack, value + slack])
                    count = int(high > low)
        return count

    def _is_mean(self, place: int) -> bool:
        return any(
            counted[-1] > 1 and abs(running[-1] / counted[-1] - (self.values[name][place] or np.inf)) <= 0.051
            for name, running, counted in self._running[::2]
        )

    def _doubt_bare_sums(self, suspects: set[int]) -> None:
        """A total or subtotals may have any names. Among a few round figures, a sum is often chance."""
        if len(self.body) < 4 or not (len(self.table.key) == 1 and self.amounts and self.names):
            return
        name = next((name for name in self.amounts if name in self.needed), self.amounts[0])
        values = self.values[name].fill_null(0).clip(-1e15, 1e15)
        halves = ((values > 0) & ((2 * values - values.sum()).abs() <= 0.051)).arg_true().to_list()
        places = [place for place in halves or _subtotals(values.to_list()) if place not in suspects]
        varied = len(values) > 6 and values.n_unique() > 5
        beyond_chance = varied and any(values[place] % 50 for place in places if place in (0, len(values) - 1))
        for place in places:
            rule = "is the sum of other rows: remove it if it is a total"
            rule += ", and if not, split it into two rows" if beyond_chance else ", since it was read as data"
            problem = Problem(rule, self.body["source_row"][place], None, self.body[self.names[0]][place])
            (self.reading.errors if beyond_chance else self.reading.warnings).append(problem)


def _subtotals(values: list[float]) -> list[int]:
    """The places of the sums, where all the figures are groups that each end with their sum."""
    places, running, start = [], 0.0, 0
    for place, value in enumerate(values):
        if place - start > 1 and value > 0 and abs(value - running) <= 0.051:
            places.append(place)
            running, start = 0.0, place + 1
        else:
            running += value
    return places if start == len(values) else []
