"""A full warehouse against an empty one."""

import tempfile
import uuid
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.cases import real_size_case
from benchmarks.commands import GRIDCLEAR
from benchmarks.timing import Row, command, medians_s, within
from gridclear_pipelines.cases.writing import write_case
from gridclear_pipelines.store.home import Home
from gridclear_pipelines.store.publishing import publish_run
from gridclear_pipelines.store.query import run_query
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables import PARAMETERS, RUN_TABLES


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        case, contents = Path(folder, "case"), real_size_case(0, blocks=0)
        write_case(case, contents.tables, contents.settings)

        homes = [Home.find(Path(folder, name)) for name in ("full", "one")]
        for home in homes:
            command(GRIDCLEAR, "run", case, "--home", home.path)
        ids = [home.run_ids()[0] for home in homes]
        run = StoredRun(homes[0], ids[0])
        frames = {name: run.read(name) for name in RUN_TABLES | PARAMETERS if run.has(name)}
        for _ in range(999):  # linked copies, which a query cannot tell from runs
            copy = homes[0].run_folder(uuid.uuid4().hex[:12])
            copy.mkdir()
            for file in homes[0].run_folder(ids[0]).glob("*.parquet"):
                (copy / file.name).hardlink_to(file)
        queries = [f"select lda, price from capacity_prices where run_id = '{run_id}'" for run_id in ids]
        times = medians_s(
            *(
                partial(command, GRIDCLEAR, "sql", sql, "--home", home.path)
                for sql, home in zip(queries, homes, strict=True)
            ),
            rounds=9,
        )
        yield within("`gridclear sql` for one run's prices among 1,000 runs, against among one", *times, 2)
        times = medians_s(*(partial(run_query, home, sql) for sql, home in zip(queries, homes, strict=True)), rounds=9)
        yield within("The same without starting Python", *times, None)
        times = medians_s(*(lambda home=home: publish_run(home, uuid.uuid4().hex[:12], frames, {}) for home in homes))
        yield within("Publishing one more", *times, 2)
