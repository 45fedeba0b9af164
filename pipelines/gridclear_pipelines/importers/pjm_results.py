"""Import the prices and cleared MW from PJM's results workbook for a Base Residual Auction.

Every list of areas in the workbook is looked at, and each column of figures beside it is known by the text above it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from gridclear.errors import InputError
from gridclear_pipelines.cases.pjm_areas import PARENTS, ZONE_PARENTS
from gridclear_pipelines.examples.pjm import offered_mw
from gridclear_pipelines.importers.imported import Imported
from gridclear_pipelines.importers.pjm_sheet import Sheet, area_name, delivery_year, plain

# For each figure, the headings that mean it, best first, and the words that rule a heading out.
_HEADINGS = {
    "price": (
        (r"(capacity performance|\bcp\b|annual).*(clearing price|\brcp\b)", r"clearing price|\brcp\b"),
        r"adder|decrement|marginal|zonal|credit|limited|extended|summer|winter|base (cap|gen|dr|reso)|\$/day|collar",
    ),
    "cleared_mw": (
        (r"total.*cleared|cleared.*total", r"sell offers cleared", r"cleared"),
        r"make.?whole|buy|\bnet\b|\$|price|credit|qtu|upgrade|ctr|prd|summer|winter|season|limited|uncleared",
    ),
}
_LATER_AUCTION = r"incremental|\b(1st|2nd|3rd) ia\b|\bia ?[123]\b"
_NO_SUBJECT = r"(20[0-9/–-]+ )?(base residual auction|bra)?|lda.*|area"  # such a heading leaves it to the title
_NOT_AREAS = r"(NORTH|SOUTH|WEST|EAST)( ?[0-9])?|TOTAL|LDA|AREA|ZONE|NOTES?"  # external source zones, and sums
_FIGURE = r"\$? *[0-9#]"  # an error cell too, so that it is reported
_ROUNDING = 0.051


@dataclass(frozen=True)
class _Column:
    sheet: Sheet
    rows: dict[str, int]  # by area
    column: int
    heading: str

    def figures(self) -> dict[str, float]:
        found = {lda: self.sheet.figure(row, self.column) for lda, row in self.rows.items()}
        return {lda: round(figure, 6) for lda, figure in found.items() if figure is not None}

    def __str__(self) -> str:
        return f"sheet {self.sheet.name}, under {self.heading!r}"


def read_results(sheets: list[Sheet], file_name: str) -> Imported | None:
    """None if no sheet lists the areas' clearing prices."""
    columns = [column for sheet in sheets for side in (sheet, sheet.turned()) for column in _columns(side)]
    found = {name: _candidates(columns, name) for name in _HEADINGS}
    if not found["price"]:
        return None
    if not found["cleared_mw"]:
        raise InputError("has the areas' clearing prices, but no column of the total MW cleared in each")
    titles = [" ".join(row) for row in found["price"][0].sheet.rows[:6]]
    others = [" ".join(row) for sheet in sheets for row in sheet.rows[:3]]
    year = delivery_year([*titles, *others, *(sheet.name for sheet in sheets), file_name])
    out = Imported(f"PJM's {year} results", settings={"delivery_year": str(year)})
    price, cleared_mw = (_agreed(found[name], name, out) for name in _HEADINGS)
    if lacking := sorted(set(price) ^ set(cleared_mw)):
        raise InputError(f"gives {', '.join(lacking)} a price or cleared MW, but not both")
    if (offered := offered_mw(year)) is None or offered < cleared_mw["RTO"]:
        offered = None
        out.notes.append("the workbook does not say how many MW were offered: fill in offered_mw to narrow the ranges")
    else:
        out.notes.append(f"the workbook does not say how many MW were offered: {offered:,} is from PJM's report")
    rows = [(lda, price[lda], cleared_mw[lda], offered if lda == "RTO" else None) for lda in price]
    schema = {"lda": pl.String} | dict.fromkeys(("price", "cleared_mw", "offered_mw"), pl.Float64)
    out.tables["published_results"] = pl.DataFrame(rows, schema=schema, orient="row")
    return out


def _candidates(columns: list[_Column], name: str) -> list[_Column]:
    """The columns with the best heading that any has."""
    patterns, ruled_out = _HEADINGS[name]
    possible = [column for column in columns if not re.search(f"{ruled_out}|{_LATER_AUCTION}", column.heading)]
    for pattern in patterns:
        if fitting := [c for c in possible if re.search(pattern, c.heading) and "RTO" in c.figures()]:
            return fitting
    return []


def _agreed(columns: list[_Column], name: str, out: Imported) -> dict[str, float]:
    """The figures of the fullest column, and of equal ones the first."""
    best = max(columns, key=lambda column: len(column.figures()))
    figures = best.figures()
    for other in columns:
        if differ := [lda for lda, f in other.figures().items() if abs(figures.get(lda, f) - f) > _ROUNDING]:
            out.warnings.append(f"the {name} of {', '.join(differ)} is taken from {best}, and differs in {other}")
    return figures


def _columns(sheet: Sheet) -> Iterator[_Column]:
    for row, cells in enumerate(sheet.rows):
        for place, cell in enumerate(cells):
            if cell and area_name(cell) == "RTO":
                rows = _listed(sheet, row, place)
                for column in range(place + 1, len(cells)):
                    if area_name(cells[column]) == "RTO":  # another list begins
                        break
                    if re.match(_FIGURE, cells[column]):
                        yield _Column(sheet, rows, column, _heading(sheet, min(rows.values()), place, column))


def _listed(sheet: Sheet, rto_row: int, column: int) -> dict[str, int]:
    """The row of each area in the list that holds the RTO."""
    rows = {"RTO": rto_row}
    for onward in (range(rto_row - 1, -1, -1), range(rto_row + 1, len(sheet.rows))):
        for row in (row for row in onward if sheet.rows[row][column]):
            name = area_name(sheet.rows[row][column])
            is_new = re.fullmatch(r"[A-Z][A-Z0-9 -]{1,15}", name) and not re.fullmatch(_NOT_AREAS, name)
            has_figure = any(re.match(_FIGURE, cell) for cell in sheet.rows[row][column + 1 : column + 4])
            if name in rows or not (name in PARENTS or name in ZONE_PARENTS or (is_new and has_figure)):
                break
            rows[name] = row
    return dict(sorted(rows.items(), key=lambda item: item[1]))


def _heading(sheet: Sheet, first_row: int, names: int, column: int) -> str:
    """The text above a column, or where that names only the auction, the list's title too."""
    parts: list[str] = []
    title = ""
    for cells in [cells for cells in reversed(sheet.rows[:first_row]) if any(cells[names:])][:4]:
        # A merged cell's text stands in its first column.
        own = next((cell for cell in reversed(cells[names + 1 : column + 1]) if cell), "")
        if not own and not re.fullmatch(_NO_SUBJECT, plain(cells[names])):
            title = plain(cells[names])
            break
        parts.insert(0, plain(own if any(parts) else cells[column]))
    if (any(parts) or column == names + 1) and all(re.fullmatch(_NO_SUBJECT, part) for part in parts):
        parts.insert(0, re.sub(r"buy bids ?/ ?", "", title))
    return " ".join(filter(None, parts))
