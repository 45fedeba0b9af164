"""Tell PJM's two workbooks apart."""

from gridclear.errors import InputError
from gridclear_pipelines.cases.workbooks import workbook_grids
from gridclear_pipelines.importers.imported import Imported
from gridclear_pipelines.importers.pjm_planning import read_planning
from gridclear_pipelines.importers.pjm_results import read_results
from gridclear_pipelines.importers.pjm_sheet import Sheet


def read_pjm_workbook(content: bytes, file_name: str) -> Imported:
    sheets = [
        Sheet(name, [[(cell or "").strip() for cell in row] for row in grid.cells.rows()] if grid else [])
        for name, grid in workbook_grids(content).items()
    ]
    if imported := read_planning(sheets, file_name) or read_results(sheets, file_name):
        return imported
    raise InputError(
        "is not a PJM planning workbook or results workbook: no sheet lists the areas with their CETL, "
        "or with their clearing prices"
    )
