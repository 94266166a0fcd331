"""One peer, serving one join: `rivals.py PEER FOLDER JOIN THREADS`.

It loads the layers off the clock, and says so. Each further line of input names a set-up, and the reply has the
seconds and the number of pairs. Indexes and prepared geometries are built on the clock, anew for each run.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gshhg
import pyarrow as pa
import shapely

CONVERSE = {"within": "contains", "contains": "within", "covers": "covered_by", "covered_by": "covers"}
# Both databases give a thread whole batches of rows, and their usual ones hold all of a small layer.
BATCH_ROWS = 2048

SEDONA_SETUPS = {
    "default": ("tg", "auto", "left"),
    "tg, right indexed and prepared": ("tg", "prepare_build", "right"),
    "geos, right indexed and prepared": ("geos", "prepare_build", "right"),
    "tg, left indexed, right prepared": ("tg", "prepare_probe", "left"),
    # With this one, version 0.5.0 finds no pairs for `within`.
    "geos, left indexed, right prepared": ("geos", "prepare_probe", "left"),
}
SETUPS = {
    "shapely": ["right prepared", "left prepared"],
    "shapely-threads": ["right prepared", "left prepared"],
    "sedonadb": list(SEDONA_SETUPS),
    "duckdb": ["default", "right indexed", "left indexed"],
}

# Takes a set-up, and gives the join to time, which gives its number of pairs.
Peer = Callable[[str], Callable[[], int]]


@dataclass
class Task:
    left: str
    predicate: str
    right: str
    rows: dict[str, list[bytes]]
    threads: int

    def sides(self, first: str) -> tuple[str, str, str]:
        """The same join, with the `left` or `right` layer first."""
        if first == "left":
            return self.left, self.predicate, self.right
        return self.right, CONVERSE.get(self.predicate, self.predicate), self.left

    def sql(self, first: str) -> str:
        one, predicate, other = self.sides(first)
        return f"select count(*) from {one} a join {other} b on st_{predicate.replace('_', '')}(a.shape, b.shape)"

    def tables(self) -> dict[str, Any]:
        whole = {name: pa.table({"wkb": pa.array(rows, pa.binary())}) for name, rows in self.rows.items()}
        return {name: pa.Table.from_batches(table.to_batches(BATCH_ROWS)) for name, table in whole.items()}


def with_shapely(task: Task, threads: int) -> Peer:
    """An STRtree on one layer. It prepares each geometry that asks, and lets other threads run meanwhile."""
    shapes = {name: shapely.from_wkb(rows) for name, rows in task.rows.items()}
    pool = ThreadPoolExecutor(threads)
    shares = 1 if threads == 1 else 16 * threads

    def join(asking: str, predicate: str, indexed: str) -> int:
        tree = shapely.STRtree(shapes[indexed])
        found = pool.map(lambda share: tree.query(shapes[asking][share::shares], predicate), range(shares))
        return sum(pairs.shape[1] for pairs in found)

    return lambda setup: lambda: join(*task.sides(setup.split()[0]))


def with_sedonadb(task: Task) -> Peer:
    warnings.filterwarnings("ignore", "Failed to configure PROJ")
    import sedonadb

    database = sedonadb.connect()
    database.sql(f"set datafusion.execution.target_partitions = {task.threads}").execute()
    for name, table in task.tables().items():
        database.create_data_frame(table).to_view(f"{name}_wkb")
        database.sql(f"select st_geomfromwkb(wkb) as shape from {name}_wkb").to_memtable().to_view(name)

    def set_up(setup: str) -> Callable[[], int]:
        library, mode, indexed = SEDONA_SETUPS[setup]
        reorders = str(setup == "default").lower()
        for key, value in [
            ("spatial_library", library),
            ("execution_mode", mode),
            ("spatial_join_reordering", reorders),
        ]:
            database.sql(f"set sedona.spatial_join.{key} = '{value}'").execute()
        return lambda: int(database.sql(task.sql(indexed)).to_arrow_table()[0][0].as_py())

    return set_up


def with_duckdb(task: Task) -> Peer:
    import duckdb
    import duckdb_extensions

    duckdb_extensions.import_extension("spatial")
    database = duckdb.connect(config={"threads": task.threads})
    database.execute("load spatial; set enable_progress_bar = false")
    database.execute(f"attach ':memory:' as layers (row_group_size {BATCH_ROWS}); use layers")
    for name, table in task.tables().items():
        database.register("source", table)
        database.execute(f"create table {name} as select st_geomfromwkb(wkb) as shape from source")

    def set_up(setup: str) -> Callable[[], int]:
        disabled = "" if setup == "default" else "join_order,build_side_probe_side"
        database.execute(f"set disabled_optimizers = '{disabled}'")
        # It indexes the second table.
        return lambda: int(database.sql(task.sql("right" if setup == "left indexed" else "left")).fetchall()[0][0])

    return set_up


def serve(name: str, folder: Path, join: str, threads: int) -> None:
    left, predicate, right = join.split()
    rows = {layer: gshhg.read(folder, layer) for layer in {left, right}}
    task = Task(left, predicate.replace("-", "_"), right, rows, threads)
    makers: dict[str, Callable[[Task], Peer]] = {
        "shapely": lambda task: with_shapely(task, 1),
        "shapely-threads": lambda task: with_shapely(task, threads),
        "sedonadb": with_sedonadb,
        "duckdb": with_duckdb,
    }
    peer = makers[name](task)
    print("{}", flush=True)
    for line in sys.stdin:
        run = peer(line.strip())
        start = time.perf_counter()
        pairs = run()
        print(json.dumps({"seconds": time.perf_counter() - start, "pairs": pairs}), flush=True)


if __name__ == "__main__":
    serve(sys.argv[1], Path(sys.argv[2]), sys.argv[3], int(sys.argv[4]))
