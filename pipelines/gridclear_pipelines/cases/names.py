"""Rules on names that take more than one table to apply."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

import polars as pl

from gridclear_pipelines.cases.headers import squash
from gridclear_pipelines.cases.reading import Reading
from gridclear_pipelines.tables import INPUTS, Column, Table
from gridclear_pipelines.tables.findings import Problem

_COMPANIES = ("owner", "to_owner", "holder", "participant")
_LEGAL_FORM = re.compile(
    r"(?i)(\W+(inc|incorporated|l\.?l\.?c|l\.?p|ltd|limited|corp|corporation|co|company|plc))+\W*$"
)

_MOST_TWINS = 50

Place = tuple[Reading, str, int]  # with the column and the row


def reconcile_names(readings: Mapping[str, Reading]) -> None:
    """Changes the readings' frames, and adds to their errors and warnings."""
    for table, reading in readings.items():
        for column in INPUTS[table].columns:
            # A bid's end declares no reference, since it may also be a zone or a hub.
            target, _, key = (column.references or "buses.bus" * column.name.endswith("_bus")).partition(".")
            if reading.frame is not None and target in readings and (known := readings[target].frame) is not None:
                reading.frame = _with_names_like_empty(reading, reading.frame, column, known[key])
                reading.frame = _with_numbered_names(reading.frame, column.name, known[key])
        _warn_of_twins(reading, INPUTS[table])
    _spell_companies_alike(readings)


def _warn_of_twins(reading: Reading, table: Table) -> None:
    """Zones West and WEST are two. Other checks cover the names that refer to a table, areas and companies."""
    for column in table.columns:
        free = column.kind == "text" and not (column.choices or column.references or column.name in _COMPANIES)
        if not free or reading.frame is None or reading.frame[column.name].count() < 2:
            continue
        names = reading.frame[column.name].drop_nulls().unique(maintain_order=True)
        keys = names.str.to_lowercase().str.normalize("NFKC").str.strip_chars_end(".")
        for place in (~keys.is_first_distinct()).arg_true().head(_MOST_TWINS):
            rule = f"is not taken for {names.filter(keys == keys[place])[0]!r}: if they are one, spell them alike"
            row = reading.frame.filter(pl.col(column.name) == names[place])["source_row"][0]
            reading.warnings.append(Problem(rule, row, column.name, names[place]))


def _with_names_like_empty(reading: Reading, frame: pl.DataFrame, column: Column, known: pl.Series) -> pl.DataFrame:
    """NA is a name where the table that a column refers to has it, unless this file also uses it for empty."""
    if column.name not in reading.blanked:
        return frame
    named = reading.blanked[column.name].filter(pl.col("word").is_in(known.implode()))
    elsewhere = {
        word for name, words in reading.blanked.items() if name != column.name for word in words["word"].unique()
    }
    for row, word in named.filter(pl.col("word").is_in(list(elsewhere))).rows() if elsewhere else ():
        rule = f"could be the name {word} or an empty cell: leave this file's empty cells blank"
        reading.errors.append(Problem(rule, row, column.name, word))
    restored = named.select(pl.col("source_row").cast(pl.Int64), pl.col("word").alias(column.name))
    return frame.update(restored, on="source_row")


def _with_numbered_names(frame: pl.DataFrame, column: str, known: pl.Series) -> pl.DataFrame:
    """Bus 7 is 7.0 once pandas has had it, and bus 100000 is 1e+05 once R has."""
    names = frame[column].unique()
    unknown = names.filter(~names.is_in(known.implode()) & names.str.contains(r"^[0-9]"))
    if unknown.is_empty():
        return frame
    spellings = defaultdict(set)
    for name in known.drop_nulls().unique():
        spellings[_whole_number(name)].add(name)
    found = {name: spellings[number] for name in unknown if (number := _whole_number(name)) is not None}
    return frame.with_columns(
        pl.col(column).replace({name: min(ways) for name, ways in found.items() if len(ways) == 1})
    )


def _whole_number(name: str) -> float | None:
    return float(name) if re.fullmatch(r"(0|[1-9][0-9]{0,14})(\.0+)?|[1-9](\.[0-9]+)?e\+[01][0-9]", name) else None


def _spell_companies_alike(readings: Mapping[str, Reading]) -> None:
    """One seller spelt two ways would be two in the pivotal supplier test, and might pass it."""
    columns = [
        (readings[table], column.name)
        for table in INPUTS
        for column in INPUTS[table].columns
        if column.name in _COMPANIES and table in readings
    ]
    first: dict[str, str] = {}
    places: dict[str, Place] = {}
    for reading, column in columns:
        if reading.frame is None:
            continue
        changes = {}
        for name, row in (
            reading.frame.group_by(column, maintain_order=True).agg(pl.first("source_row")).drop_nulls().rows()
        ):
            spelling = first.setdefault(_key(name), name)
            places.setdefault(spelling, (reading, column, row))
            if spelling != name:
                changes[name] = spelling
                reading.warnings.append(
                    Problem(f"was read as {spelling!r}, which is spelt so elsewhere", row, column, name)
                )
        if changes:
            reading.frame = reading.frame.with_columns(pl.col(column).replace(changes))
    for name, other, surely in _near_names(list(places)):
        reading, column, row = places[name]
        rule = (
            f"is nearly {other!r}: if they are one company or affiliates, spell them alike, and if not, further apart"
        )
        tested = column == "owner" and ("offer_caps" in readings or "units" in readings)
        (reading.errors if surely and tested else reading.warnings).append(Problem(rule, row, column, name))


def _key(name: str) -> str:
    """Without case, spaces or punctuation, though 1-11 is not 11-1, and A+ is not A-."""
    kept = re.sub(r"(?<=\d)[\W_]+(?=\d)", "x", name.replace("&", " and "))
    return squash(kept) + "".join(re.findall(r"[+'’*-]+$", name)) or name


def _near_names(names: list[str]) -> Iterator[tuple[str, str, bool]]:
    """Pairs that differ only by a legal form such as LLC, which is surely a doubt, or by a slip in a long word."""
    bare: dict[str, str] = {}
    slips: dict[str, str] = {}
    for name in names:
        short = _LEGAL_FORM.sub("", name[:200])
        if (other := bare.setdefault(_key(short), name)) != name:
            yield name, other, True
            continue
        words = [word.span() for word in re.finditer(r"[^\W\d_]{4,}", short)] if len(short) > 6 else []
        ways = {
            _key(short),
            *(_key(short[:at] + short[at + 1 :]) for start, end in words for at in range(start + 1, end)),
        }
        if near := sorted({slips[way] for way in ways if way in slips}):
            yield name, near[0], False
        slips |= dict.fromkeys(ways, name)
