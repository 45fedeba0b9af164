"""Import PJM's planning parameters for a Base Residual Auction."""

import re

import polars as pl

from gridclear.capacity import build_vrr_points
from gridclear.capacity.planning import as_posted
from gridclear.capacity.vrr import curve_through
from gridclear.capacity.year.settling import PARTS_OF_ZONES
from gridclear.errors import InputError
from gridclear_pipelines.cases.pjm_areas import PARENTS, ZONE_PARENTS
from gridclear_pipelines.importers.imported import Imported
from gridclear_pipelines.importers.pjm_sheet import Sheet, area_name, delivery_year, plain

# The collar in UCAP terms, for a posting that leaves it out.
_COLLARS = {2026: (329.17, 177.24), 2027: (333.44, 179.55), 2028: (325.0, 175.0)}
_NOT_ZONES = ("RTO", "MAAC", "EMAAC", "SWMAAC", "WESTERN MAAC", "WESTERN PJM", *PARTS_OF_ZONES)
_HOLDER = PARENTS | ZONE_PARENTS | PARTS_OF_ZONES

Points = dict[str, list[tuple[float, float]]]


def read_planning(sheets: list[Sheet], file_name: str) -> Imported | None:
    """None if no sheet has a row of areas with their CETL below it."""
    for sheet in sheets:
        if header := sheet.area_header():
            return _Posting(sheet, *header, file_name).read()
    return None


class _Posting:
    def __init__(self, sheet: Sheet, header_row: int, columns: dict[str, int], file_name: str) -> None:
        self.sheet, self.start, self.columns = sheet, header_row, columns
        self.zone_header = next(sheet.find(r"(lda ?/ ?)?zone$"), None)
        self.end = self.zone_header if self.zone_header and self.zone_header > header_row else None
        self.year = delivery_year([*(" ".join(row) for row in sheet.rows[:header_row]), sheet.name, file_name])
        self.out = Imported(f"PJM's {self.year} planning parameters", settings={"delivery_year": str(self.year)})

    def read(self) -> Imported:
        self._settings()
        ldas = self.out.tables["ldas"] = self._ldas()
        settings = {name.removeprefix("capacity."): v for name, v in self.out.settings.items() if isinstance(v, float)}
        self.out.tables["vrr_points"] = as_posted(self._vrr_points(ldas), ldas, **settings)
        self._zones()
        return self.out

    def _by_area(self, *patterns: str) -> dict[str, float | None]:
        """Each area's figure from the first of these rows that has one for it."""
        rows = [row for pattern in patterns for row in self.sheet.find(pattern, self.start, self.end)]
        figures = {lda: [self.sheet.figure(row, column) for row in rows] for lda, column in self.columns.items()}
        return {lda: next((f for f in found if f is not None), None) for lda, found in figures.items()}

    def _settings(self) -> None:
        for name in ("installed reserve margin", "forecast pool requirement"):
            if (figure := self.sheet.single_figure(name)) is not None:
                self.out.settings[f"capacity.{name.replace(' ', '_')}"] = figure
        factor = self.sheet.single_figure("reference resource.*factor")
        for place, name in enumerate(("cap", "floor")):
            figure = self.sheet.single_figure(f"price {name}")
            in_ucap = any(self.sheet.find(f"price {name}(?!.*icap).*ucap"))
            if figure is not None and (factor or in_ucap):
                self.out.settings[f"capacity.price_{name}"] = round(figure / (1 if in_ucap else factor or 1), 2)
            elif self.year.start_year in _COLLARS:
                known = self.out.settings[f"capacity.price_{name}"] = _COLLARS[self.year.start_year][place]
                self.out.notes.append(
                    f"the posting gives no price {name} in UCAP terms, so {self.year}'s, {known:g}, is used"
                )
            elif figure is not None:
                raise InputError(f"gives a price {name} in ICAP terms, but no reference resource factor to convert it")

    def _ldas(self) -> pl.DataFrame:
        if unknown := [lda for lda in self.columns if lda not in _HOLDER]:
            self.out.notes.append(f"the place of {', '.join(unknown)} is not known: check the parent, RTO, in ldas.csv")
        gross, net = self._by_area("gross cone.*ucap", "gross cone"), self._by_area("net cone.*ucap", "net cone")
        for lda, offset in self._by_area("(net )?e ?& ?as").items():
            if net[lda] is None and offset is not None and (cone := gross[lda]) is not None:
                net[lda] = round(cone - offset, 6)
        cetl = self._by_area(r"cetl\b(?!.*ratio)|capacity emergency transfer limit") | {"RTO": None}
        if lacking := [lda for lda, mw in cetl.items() if mw is None and lda != "RTO"]:
            self.out.notes.append(f"the posting gives no CETL for {', '.join(lacking)}: fill it in, in ldas.csv")
        if self._by_area("(preliminary )?frr obligation")["RTO"] == 0:
            self.out.notes.append("the posting has no FRR obligation yet, so its requirement is above the auction's")
        floor = self.out.settings.get("capacity.price_floor")
        figures = {
            "cetl_mw": cetl,
            "reliability_requirement_mw": self._by_area("reliability requirement.*frr", "reliability requirement$"),
            "gross_cone": gross,
            "net_cone": net,
            "ee_addback_mw": self._by_area("(ee|energy efficiency) add.?back"),
            "prd_mw": self._by_area("nominated prd"),
            # Under a collar the posted point is where the curve meets the floor, and no reservation price.
            "prd_price": {lda: None if p == floor else p for lda, p in self._by_area(r"point \(prd1\).*price").items()},
        }
        ldas = pl.DataFrame({"lda": list(self.columns), "parent": [self._modelled_above(lda) for lda in self.columns]})
        return ldas.with_columns(pl.Series(name, list(by.values()), dtype=pl.Float64) for name, by in figures.items())

    def _modelled_above(self, name: str) -> str | None:
        above = _HOLDER.get(name, "RTO")
        return above if above is None or above in self.columns else self._modelled_above(above)

    def _points(self, start: int, end: int | None) -> Points:
        figures: dict[tuple[str, bool], int] = {}
        for row in self.sheet.find(r"point ?\(", start, end):
            label = self.sheet.label(row)
            figures[label.partition(")")[0], "price" in label] = row
        points: Points = {lda: [] for lda in self.columns}
        for name in dict.fromkeys(name for name, _ in figures):
            for lda, column in self.columns.items():
                rows = (figures.get((name, is_price)) for is_price in (False, True))
                mw, price = (None if row is None else self.sheet.figure(row, column) for row in rows)
                if (mw is None) != (price is None):
                    raise InputError(f"gives {name}) of {lda} a price or a level, but not both")
                if mw is not None and price is not None and (mw, price) not in points[lda]:
                    points[lda].append((mw, price))
        return points

    def _vrr_points(self, ldas: pl.DataFrame) -> pl.DataFrame:
        split = next(self.sheet.find("(vrr|variable resource).*adjusted for prd", self.start, self.end), None)
        posted = self._points(self.start, split or self.end)
        adjusted = self._points(split, self.end) if split else {}
        curves = {lda: points for lda in self.columns if (points := adjusted.get(lda) or posted[lda])}
        for lda, points in curves.items():
            curve_through(points, f"has a VRR curve for {lda} that")
        rows = [(lda, mw, price) for lda, points in curves.items() for mw, price in points]
        given = pl.DataFrame(rows, schema={"lda": pl.String, "mw": pl.Float64, "price": pl.Float64}, orient="row")
        blank = ldas.filter(~pl.col("lda").is_in(list(curves)))
        if blank.is_empty():
            return given
        names = ", ".join(blank["lda"]) if curves else "any area"
        margin, fpr = (self.sheet.single_figure(name) for name in ("installed reserve margin", "forecast pool req"))
        try:
            built = build_vrr_points(
                blank, str(self.year), installed_reserve_margin=margin, forecast_pool_requirement=fpr
            )
        except InputError as error:
            raise InputError(f"has no VRR points for {names}, and the formula cannot build them: {error}") from error
        self.out.notes.append(f"the posting has no VRR points for {names}, so they were built by {self.year}'s formula")
        return pl.concat([given, built.with_columns(pl.col("mw").round(1), pl.col("price").round(2))])

    def _zones(self) -> None:
        titles = [plain(cell) for cell in self.sheet.rows[self.zone_header]] if self.zone_header else []
        column = next(
            (n for n, title in enumerate(titles) if re.search("peak load.*(less|minus|net of) frr", title)), None
        )
        zones = []
        if self.zone_header and column is not None:
            name_column = next(place for place, title in enumerate(titles) if title)
            for row in range(self.zone_header + 1, len(self.sheet.rows)):
                text = self.sheet.rows[row][name_column]
                if text.startswith("*") or len(text) > 30:  # the footnotes
                    break
                if text and (zone := area_name(text)) not in _NOT_ZONES:
                    zones.append((zone, self._zone_area(zone), self.sheet.figure(row, column)))
        if lacking := [zone for zone, _, load in zones if load is None]:
            self.out.notes.append(f"the posting gives no peak load for {', '.join(lacking)}, left out of zones.csv")
        if zones := [zone for zone in zones if zone[2] is not None]:
            self.out.tables["zones"] = pl.DataFrame(zones, schema=["zone", "lda", "peak_load_mw"], orient="row")
        else:
            self.out.notes.append("the posting has no zonal peak loads net of FRR, so no zones were written")

    def _zone_area(self, zone: str) -> str | None:
        if zone not in _HOLDER:
            self.out.notes.append(f"the place of the zone {zone} is not known: check its area in zones.csv")
        return zone if zone in self.columns else self._modelled_above(zone)
