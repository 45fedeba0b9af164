"""Find figures in a sheet of PJM's by their labels. Rows and columns move from year to year."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.errors import InputError
from gridclear_pipelines.cases.numbers import parse_number
from gridclear_pipelines.cases.pjm_areas import OTHER_NAMES, SPELLINGS, ZONE_PARENTS, area_key

_NO_FIGURE = re.compile(r"|n/?a|-+|\*+|tbd", re.IGNORECASE)


def area_name(text: str) -> str:
    """Without footnote marks and remarks such as "(incl. UGI)"."""
    name = re.sub(r"\(.*?\)|\*", "", text).strip()
    return (SPELLINGS | OTHER_NAMES).get(area_key(name), name.upper())


def plain(label: str) -> str:
    return " ".join(label.casefold().replace("*", "").split())


def delivery_year(texts: Iterable[str]) -> DeliveryYear:
    for text in texts:
        for match in re.finditer(r"(?<![0-9])20([0-9]{2}) ?[/–-] ?(?:20)?([0-9]{2})(?![0-9]|-[0-9])", text):
            if int(match[2]) == int(match[1]) + 1:
                return DeliveryYear(2000 + int(match[1]))
    raise InputError("names no delivery year, in its title, its sheet's name or its own name")


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[list[str]]

    def turned(self) -> "Sheet":
        """With its columns as rows."""
        return Sheet(self.name, [list(column) for column in zip(*self.rows, strict=True)])

    def label(self, row: int) -> str:
        return plain(next((cell for cell in self.rows[row] if cell), ""))

    def find(self, pattern: str, start: int = 0, end: int | None = None) -> Iterator[int]:
        """The rows whose first filled cell matches."""
        return (row for row in range(len(self.rows))[start:end] if re.match(pattern, self.label(row)))

    def figure(self, row: int, column: int) -> float | None:
        """None for a cell that is empty or says that there is no figure."""
        text = self.rows[row][column]
        if _NO_FIGURE.fullmatch(text):
            return None
        try:
            return round(parse_number(text.lstrip("> ").rstrip("* "), ".", typed=True, percent_allowed=True), 9)
        except InputError as error:
            place = f"sheet {self.name}, row {row + 1} ({self.label(row)}), column {column + 1}"
            raise InputError(f"has {text!r} in {place}, which {error}") from error

    def single_figure(self, pattern: str) -> float | None:
        """The figure next to a label."""
        for row in self.find(pattern):
            filled = [column for column, cell in enumerate(self.rows[row]) if cell]
            if len(filled) > 1 and re.match(r"[$0-9.#]", self.rows[row][filled[1]]):
                return self.figure(row, filled[1])
        return None

    def area_header(self) -> tuple[int, dict[str, int]] | None:
        """The row that names the areas, just above the CETL, and each area's column."""
        for cetl_row in self.find(r"cetl\b|capacity emergency transfer limit"):
            for row in reversed(range(cetl_row)):
                names = [area_name(cell) for cell in self.rows[row]]
                if "RTO" in names and any(
                    name in SPELLINGS.values() or name in ZONE_PARENTS for name in names if name != "RTO"
                ):
                    first = next(column for column, cell in enumerate(self.rows[cetl_row]) if cell) + 1
                    columns = [(name, column) for column, name in enumerate(names) if name and column >= first]
                    if len(dict(columns)) < len(columns):
                        raise InputError(f"names an area twice in sheet {self.name}, row {row + 1}")
                    return row, dict(columns)
        return None
