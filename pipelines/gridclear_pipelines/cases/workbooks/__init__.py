"""Read a workbook's sheets as grids, whichever program saved it."""

import io
import warnings
import zipfile
from collections.abc import Callable
from contextlib import suppress

from gridclear.errors import InputError
from gridclear_pipelines.cases.grids import Grid
from gridclear_pipelines.cases.limits import require_bytes

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"PK"):
        with suppress(Exception), zipfile.ZipFile(io.BytesIO(content)) as archive:
            return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())
    return content.startswith(_OLD_EXCEL)


def workbook_grids(content: bytes, wanted: Callable[[str], bool] = lambda _: True) -> dict[str, Grid | None]:
    """Every sheet by name, with a grid for those that are wanted."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            return _grids(content, wanted)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged archive can raise nearly anything, a panic in Rust among them
        raise InputError(
            f"is not a readable workbook ({str(error) or 'it is damaged'}): save it again as .xlsx"
        ) from error


def _grids(content: bytes, wanted: Callable[[str], bool]) -> dict[str, Grid | None]:
    from gridclear_pipelines.cases.workbooks import ods, xls

    if content.startswith(_OLD_EXCEL):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise InputError("is protected by a password: save a copy without one")
        return xls.grids(content, wanted)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        require_bytes(sum(member.file_size for member in archive.infolist()))
        if "content.xml" in archive.namelist():
            return ods.grids(content, archive.read("content.xml"), wanted)
        if "xl/workbook.bin" in archive.namelist():
            raise InputError("is a binary workbook, which is not read: save it as .xlsx")
        from gridclear_pipelines.cases.workbooks import xlsx

        return xlsx.grids(content, archive.read("xl/workbook.xml"), wanted)
