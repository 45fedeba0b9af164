"""Take out the rows under a header that are not data: the header again, ruled lines, comments and notes."""

import re
from collections.abc import Sequence

import polars as pl

from gridclear_pipelines.cases.headers import DATED, NUMERIC, Header, known_headers, match_header
from gridclear_pipelines.cases.layout import FIGURE, Row
from gridclear_pipelines.cases.reading import Reading
from gridclear_pipelines.cases.values import may_be_empty
from gridclear_pipelines.tables import Table
from gridclear_pipelines.tables.findings import Problem

_NOTE = r"(?i)^((data )?sources?|(foot)?notes?|n\.?b\.?|comments?) ?\d? ?:|^(prepared|exported|generated) (by|on|from) "
_FOOTNOTE = r"^((?i:(last )?updated\b|as of\b|prepared by)|[*†‡]|//|```|\(\d+ rows?|[(\[]\d[)\]] )"
_COMMENT = r"^#($|[^A-Z]|[A-Z][^!?]*$)"
_RULED = re.compile(r"[-=_:+`\s]*")
_MOST_NOTES = 100


class StrayRows:
    def __init__(self, headers: dict[str, Header], table: Table, above: Sequence[Row], reading: Reading) -> None:
        self.headers, self.table, self.reading = headers, table, reading
        self.above = {tuple(row) for row in above}
        self.needed = [name for name, header in headers.items() if not may_be_empty(header.column)]
        self.measured = [name for name, header in headers.items() if header.column.kind in NUMERIC + DATED]
        self.figures = [name for name in self.needed if name in self.measured]
        self.notes: list[tuple[int, str]] = []

    def remove(self, body: pl.DataFrame) -> pl.DataFrame:
        cells_only = body.drop("length")
        first = pl.coalesce(pl.exclude("source_row", "length"))
        signs = [pl.col(name).str.contains("[0-9]") for name in self.figures] or [~first.is_in(self._firsts_above())]
        whole = pl.all_horizontal(*signs, *(pl.col(name).is_not_null() for name in self.needed)).fill_null(False)
        firsts = body.select(first).to_series()
        texts = firsts.unique()
        marked = texts.filter(texts.str.contains(f"{_NOTE}|{_FOOTNOTE}|^#|^[-=_:]{{3}}"))
        odd = cells_only.filter(~whole | firsts.is_in(marked.implode()) if len(marked) else ~whole)
        strays = self._trailing_notes(cells_only)
        hashes = _hashes_are_names(texts) if len(odd) else ""
        for row, *cells in odd.iter_rows():
            if row not in strays and self._is_stray(row, cells, hashes):
                strays.add(row)
        self.reading.warnings += [
            Problem("is a note, and was not read", n, None, text) for n, text in sorted(self.notes)
        ]
        return body.filter(~pl.col("source_row").is_in(list(strays))) if strays else body

    def _firsts_above(self) -> list[str]:
        """What a header that comes again may begin with."""
        firsts = [next(filter(None, row)) for row in self.above if any(row)]
        return firsts + [column.name for column in self.table.columns]

    def _is_whole(self, cells: Row) -> bool:
        return all(cells[int(name)] for name in self.needed) and all(
            re.search(r"\d", cells[int(name)] or "") for name in self.figures
        )

    def _is_stray(self, row: int, cells: Row, hashes: str) -> bool:
        filled = [cell for cell in cells if cell]
        first, text, whole = filled[0], ", ".join(filled), self._is_whole(cells)
        if tuple(cells) in self.above or (_RULED.fullmatch("".join(filled)) and max(map(len, filled)) > 2):
            return True
        if not any(cells[int(name)] for name in self.headers):
            return True  # it has only a note at the side, which its column's warning covers
        if not any(re.match(FIGURE, cell) for cell in filled) and known_headers(cells, self.table) > 1:
            named = {str(place): match_header(cell or "", self.table) for place, cell in enumerate(cells)}
            if {name: (h.column, h.unit) for name, h in named.items() if h} != {
                name: (h.column, h.unit) for name, h in self.headers.items()
            }:
                rule = "is a second header, unlike the first: give all the rows the same columns and units"
                self.reading.errors.append(Problem(rule, row, None, text))
            return True
        if re.match(_COMMENT, first) and not re.fullmatch(r"#N/A|#UNCALCULATED|####+", first):
            if whole and (hashes == "all" or (hashes == "numbered" and first[1:2].isdecimal())):
                if hashes != "all":
                    rule = "begins with #, and was read as a name: delete the row if it is not meant"
                    self.reading.warnings.append(Problem(rule, row, None, first))
                return False
            self.reading.warnings.append(Problem("begins with #, so the row was left out", row, None, first))
            return True
        if re.match(_NOTE, first) or (re.match(_FOOTNOTE, first) and not (whole and len(self.needed) > 1)):
            self.notes.append((row, text))
            return True
        if len(filled) == 1 and not whole and len(first.split()) > 1 and not re.search(r"(?i)total|\d", first):
            rule = "is alone in its row: fill the row, or remove it if it is a heading"
            self.reading.errors.append(Problem(rule, row, None, first))
            return True
        return False

    def _trailing_notes(self, body: pl.DataFrame) -> set[int]:
        """Words under the table. Commas may have split a sentence into cells, one of them a year."""
        tail = body.tail(_MOST_NOTES).rows()
        start = len(tail)
        while start > 1 and self._could_be_note(tail[start - 1][1:]):
            start -= 1
        found, detached = set(), False
        for place in range(start, len(tail)):
            row, *cells = tail[place]
            detached = detached or row > tail[place - 1][0] + 1
            filled = [cell for cell in cells if cell]
            alone, words = len(filled) == 1, len(filled[0].split())
            if not any(cells[int(name)] for name in self.headers) or not (detached or (alone and words > 2)):
                continue
            if self._is_whole(cells) and not (detached and words > 3):
                continue
            if self._is_whole(cells) and self.figures and not re.search(r"[.:]|\b(as of|the|are|is|from)\b", filled[0]):
                continue
            if alone or words > 2 or filled[0].endswith(":"):
                found.add(row)
                self.notes.append((row, ", ".join(filled)))
        return found

    def _could_be_note(self, cells: Row) -> bool:
        first = next(filter(None, cells))
        figures = [
            cell
            for name in self.measured
            if (cell := cells[int(name)]) and re.match(FIGURE, cell) and len(cell.split()) < 4
        ]
        if re.match(f"{_NOTE}|{_FOOTNOTE}|#", first):
            return not self._is_whole(cells) or bool(re.match(_NOTE, first))
        if figures:
            return len(first.split()) > 2 and all(re.match(r"(19|20)\d\d\b", figure) for figure in figures)
        return not self._is_whole(cells) or (len(first.split()) > 3 and sum(map(bool, cells)) == 1)


def _hashes_are_names(firsts: pl.Series) -> str:
    """Which first cells that begin with # are names: all, those numbered like #2, or none."""
    plain = firsts.filter(~firsts.str.starts_with("#"))
    return "all" if plain.is_empty() else "none" if plain.str.contains(r"^\d").all() else "numbered"
