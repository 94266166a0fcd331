"""Writes this folder's files with GDAL and Arrow: `python make.py`."""

import gzip
import json
import tempfile
import zipfile
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from pyogrio.raw import write

HERE = Path(__file__).parent
MIXED = [
    "POINT Z (1 2 3)",
    None,
    "MULTILINESTRING ((0 0, 1 1), (2 2, 3 3, 4 2))",
    "MULTIPOLYGON (((0 0, 9 0, 9 9, 0 0), (5 1, 8 4, 8 1, 5 1)), ((10 0, 11 0, 11 1, 10 0)))",
    "GEOMETRYCOLLECTION (MULTIPOINT (5 5, 6 6), LINESTRING (0 0, 1 0))",
]
COLUMNS = {
    "name": np.array(["Zürich", None, "007", "d", "e"], dtype=object),
    "count": np.array([1, -2, 3, 4, 1 << 40]),
    "share": np.array([0.5, 1.0, 2.0, 3.0, 4.0]),
}


def wkb(texts: list[Any]) -> Any:
    return shapely.to_wkb(shapely.from_wkt(texts))


def with_gdal(path: Path, crs: str, **options: Any) -> None:
    values, names = list(COLUMNS.values()), list(COLUMNS)
    write(path, wkb(MIXED), values, names, geometry_type="Unknown", crs=crs, **options)


def parquet(name: str, columns: dict[str, Any], encoding: str) -> None:
    described = {"shape": {"encoding": encoding, "geometry_types": []}}
    geo = {"version": "1.1.0", "primary_column": "shape", "columns": described}
    table = pa.table(columns)
    with pq.ParquetWriter(HERE / name, table.schema, store_schema=False) as writer:
        writer.write_table(table, row_group_size=3)
        writer.add_key_value_metadata({"geo": json.dumps(geo)})


def native(encoding: str, depth: int, rows: list[Any]) -> None:
    kind = pa.struct([pa.field(axis, pa.float64(), nullable=False) for axis in "xy"])
    for _ in range(depth):
        kind = pa.list_(kind)
    parquet(f"{encoding}.parquet", {"shape": pa.array(rows, kind)}, encoding)


def main() -> None:
    with_gdal(HERE / "mixed.fgb", "EPSG:32618", spatial_index=False)
    points = wkb([f"POINT ({x} 0)" for x in range(20)])
    write(HERE / "indexed.fgb", points, [], [], geometry_type="Point", crs="EPSG:4269")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with_gdal(folder / "two.gpkg", "EPSG:32618", layer="mixed", spatial_index=False)
        with_gdal(folder / "two.gpkg", "EPSG:4326", layer="other", spatial_index=False)
        (HERE / "two.gpkg.gz").write_bytes(gzip.compress((folder / "two.gpkg").read_bytes(), mtime=0))
        with zipfile.ZipFile(HERE / "two.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for layer, rows in [("few", 2), ("many", 20)]:
                path, numbers = folder / f"{layer}.shp", [np.arange(rows)]
                write(path, points[:rows], numbers, ["n"], geometry_type="Point", crs="EPSG:32618")
                for file in sorted(folder.glob(f"{layer}.*")):
                    archive.write(file, f"data/{layer}{file.suffix.upper()}")
            archive.writestr("__MACOSX/data/._few.SHP", "not a layer")
    more = {
        "day": [date(2020, 2, 29)] * 5,
        "price": pa.array([Decimal("-1.25")] * 5, pa.decimal128(9, 2)),
        "tags": [[1, 2]] * 5,
    }
    parquet("mixed.parquet", {**COLUMNS, **more, "shape": wkb(MIXED)}, "WKB")
    shell, hole = [(0, 0), (9, 0), (9, 9), (0, 0)], [(5, 1), (8, 4), (8, 1), (5, 1)]
    island, line = [(10, 0), (11, 0), (11, 1), (10, 0)], [(0, 0), (1, 1)]
    native("point", 0, [(1, 2), None, (np.nan, np.nan), (3, 4)])
    native("multipoint", 1, [line, None, [], [(3, 4)]])
    native("linestring", 1, [line, None, [], shell])
    native("multilinestring", 2, [[line, hole], None, [], [line]])
    native("polygon", 2, [[shell, hole], None, [], [island]])
    native("multipolygon", 3, [[[shell, hole], [island]], None, [], [[island]]])


if __name__ == "__main__":
    main()
