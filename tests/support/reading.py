"""Read one table from text, or a folder of files, without the checks that follow."""

from gridclear_pipelines.cases.folder import read_folder
from gridclear_pipelines.cases.names import reconcile_names
from gridclear_pipelines.cases.reader import read_table
from gridclear_pipelines.tables import INPUTS


class Read:
    def __init__(self, path):
        self.folder = folder = read_folder(path, {})
        readings = {
            name: read_table(source.grid, INPUTS[name]) for name, source in folder.sources.items() if source.grid
        }
        reconcile_names(readings)
        self.frames = {name: reading.frame for name, reading in readings.items()}
        self.settings = folder.settings.settings
        parts = [folder, folder.settings, *readings.values()]
        self.errors = [problem for part in parts for problem in part.errors]
        self.warnings = [problem for part in parts for problem in part.warnings]

    def rows(self, table, columns):
        assert self.errors == []
        return self.frames[table].select(columns.split()).rows()

    @property
    def refusal(self):
        return said(self.errors)


def said(problems):
    return "\n".join(f"{p.file_name} row {p.row} {p.column} {p.value}: {p.rule}" for p in problems)


def read(folder, files=None, **tables):
    for name, content in ({f"{name}.csv": text for name, text in tables.items()} | (files or {})).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Read(folder)
