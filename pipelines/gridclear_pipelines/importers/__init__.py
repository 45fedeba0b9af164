"""Turn other people's formats into case tables."""

import csv
import json
from pathlib import Path

import polars as pl

from gridclear.errors import InputError
from gridclear_pipelines.cases.folder import read_bounded
from gridclear_pipelines.cases.grids import decode
from gridclear_pipelines.cases.unpacking import unpack
from gridclear_pipelines.cases.workbooks import WORKBOOKS
from gridclear_pipelines.importers.imported import Imported
from gridclear_pipelines.importers.matpower import read_matpower
from gridclear_pipelines.importers.metered_load import read_metered_load
from gridclear_pipelines.importers.pglib_uc import read_pglib_uc
from gridclear_pipelines.importers.pjm_workbook import read_pjm_workbook
from gridclear_pipelines.importers.rts_gmlc import read_rts_gmlc
from gridclear_pipelines.importers.unit_commitment_jl import read_unit_commitment_jl

_FORMATS = (
    "a PJM planning or results workbook (.xlsx), Data Miner's hrl_load_metered (.csv), a MATPOWER case (.m), "
    "pglib-uc or UnitCommitment.jl JSON, or an RTS-GMLC folder"
)
_MALFORMED = (
    ValueError,
    TypeError,
    AttributeError,
    IndexError,
    ArithmeticError,
    RecursionError,
    csv.Error,
    pl.exceptions.PolarsError,
)


def read_source(file: Path) -> Imported:
    if not file.exists():
        raise InputError(f"there is no file {file}")
    try:
        return read_rts_gmlc(file) if file.is_dir() else _read_file(file)
    except InputError as error:
        raise InputError(f"{file.name} {error}") from error
    except KeyError as error:
        raise InputError(f"{file.name} lacks {error}") from error
    except _MALFORMED as error:
        raise InputError(
            f"{file.name} is not laid out as its format requires: {str(error).splitlines()[0][:200]}"
        ) from error


def _read_file(file: Path) -> Imported:
    suffix = Path(file.name.lower().removesuffix(".gz")).suffix
    if suffix not in (*WORKBOOKS, ".m", ".json", ".csv", ".txt", ".zip"):
        raise InputError(f"is not a format that can be imported: give {_FORMATS}")
    content = unpack(read_bounded(file))
    if suffix in (".csv", ".txt", ".zip") or file.name.lower().startswith("hrl_load"):
        if load := read_metered_load(content):
            return load
        raise InputError(f"is not a format that can be imported: give {_FORMATS}. A table goes in the case's folder")
    if suffix == ".m":
        return read_matpower(decode(content)[0])
    if suffix != ".json":
        return read_pjm_workbook(content, file.name)
    document = json.loads(decode(content)[0])
    if not isinstance(document, dict) or not {"thermal_generators", "Parameters"} & set(document):
        raise InputError("is JSON, but neither pglib-uc's nor UnitCommitment.jl's")
    return read_pglib_uc(document) if "thermal_generators" in document else read_unit_commitment_jl(document)
