"""The contestants. Each gets the same chunks, zstd at level 1, no shuffle and no cache of decoded chunks."""

import json
import os
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol

import blosc2
import numpy as np
import tensorstore
import tiledb
import zarr

Box = tuple[slice, ...]
Shape = tuple[int, ...]
Array = Any
Read = Callable[[Box], Array]


class Contestant(Protocol):
    name: str

    def store(self, cube: Array, chunks: Shape, path: Path) -> float:
        """Writes the cube durably, opens it for reading, and gives the seconds that writing took."""

    def time(self, boxes: Sequence[Box]) -> float: ...

    def answers(self, boxes: Sequence[Box]) -> bytes: ...


class Peer:
    def __init__(self, name: str, write: Callable[[Array, Shape, str], None], open_: Callable[[str], Read]) -> None:
        self.name, self.write, self.open = name, write, open_

    def store(self, cube: Array, chunks: Any, path: Path) -> float:
        os.sync()
        start = time.perf_counter()
        self.write(cube, chunks, str(path))
        # One flush at the end is the cheapest way to the durability that tilelab's commit gives.
        os.sync()
        seconds = time.perf_counter() - start
        self.read = self.open(str(path))
        return seconds

    def time(self, boxes: Sequence[Box]) -> float:
        start = time.perf_counter()
        for box in boxes:
            self.read(box)
        return time.perf_counter() - start

    def answers(self, boxes: Sequence[Box]) -> bytes:
        return b"".join(np.ascontiguousarray(self.read(box)).tobytes() for box in boxes)


class Tilelab:
    """The benchmark's Rust side, which keeps its own clock so that the pipe is not timed."""

    name = "tilelab"

    def __init__(self, program: str, folder: Path) -> None:
        self.folder = folder
        self.process = subprocess.Popen([program, "--serve"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def order(self, verb: str, **arguments: object) -> float:
        assert self.process.stdin and self.process.stdout
        print(json.dumps({verb: arguments}, default=str), file=self.process.stdin, flush=True)
        return float(self.process.stdout.readline())

    def store(self, cube: Array, chunks: Shape, path: Path, compression: str = "zstd level 1") -> float:
        source = self.folder / "source.npy"
        np.save(source, cube)
        os.sync()
        layout = f"tiling regular {list(chunks)} storage array compression {compression}"
        seconds = self.order("import", source=source, store=path, layout=layout)
        source.unlink()
        self.order("open", store=path, cold=False)
        return seconds

    def time(self, boxes: Sequence[Box]) -> float:
        return self.order("read", boxes=[box_text(box) for box in boxes])

    def answers(self, boxes: Sequence[Box]) -> bytes:
        self.order("read", boxes=[box_text(box) for box in boxes], answers=self.folder / "answers")
        return (self.folder / "answers").read_bytes()


def box_text(box: Box) -> str:
    return "[" + ",".join(f"{axis.start}:{axis.stop - 1}" for axis in box) + "]"


def write_zarr(cube: Array, chunks: Any, path: str) -> None:
    codec = zarr.codecs.ZstdCodec(level=1)
    zarr.create_array(path, shape=cube.shape, chunks=chunks, dtype=cube.dtype, compressors=codec)[:] = cube


def open_zarr(path: str) -> Read:
    read: Read = zarr.open_array(path, mode="r").__getitem__
    return read


ZARRS = {"codec_pipeline.path": "zarrs.ZarrsCodecPipeline"}


def write_zarrs(cube: Array, chunks: Shape, path: str) -> None:
    with zarr.config.set(ZARRS):
        write_zarr(cube, chunks, path)


def open_zarrs(path: str) -> Read:
    with zarr.config.set(ZARRS):
        return open_zarr(path)


def tensorstore_spec(path: str) -> dict[str, object]:
    return {"driver": "zarr3", "kvstore": {"driver": "file", "path": path}, "context": {"file_io_sync": False}}


def write_tensorstore(cube: Array, chunks: Shape, path: str) -> None:
    metadata = {
        "shape": cube.shape,
        "data_type": str(cube.dtype),
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunks}},
        "codecs": [{"name": "bytes"}, {"name": "zstd", "configuration": {"level": 1}}],
    }
    store = tensorstore.open(tensorstore_spec(path) | {"metadata": metadata}, create=True).result()
    store.write(cube, can_reference_source_data_indefinitely=True).result()


def open_tensorstore(path: str) -> Read:
    store = tensorstore.open(tensorstore_spec(path)).result()
    return lambda box: store[box].read().result()


def write_tiledb(cube: Array, chunks: Shape, path: str) -> None:
    axes = [tiledb.Dim(f"axis{i}", (0, cube.shape[i] - 1), edge, dtype="i4") for i, edge in enumerate(chunks)]
    value = tiledb.Attr("value", dtype=cube.dtype, filters=[tiledb.ZstdFilter(level=1)])
    tiledb.Array.create(path, tiledb.ArraySchema(tiledb.Domain(*axes), attrs=[value]))
    with tiledb.open(path, "w") as array:
        array[:] = cube


def open_tiledb(path: str) -> Read:
    array = tiledb.open(path)
    return lambda box: array[box]["value"]


def write_blosc2(cube: Array, chunks: Shape, path: str) -> None:
    compression = {"codec": blosc2.Codec.ZSTD, "clevel": 1, "filters": []}
    blosc2.asarray(cube, chunks=chunks, blocks=chunks, urlpath=path, cparams=compression)


def open_blosc2(path: str) -> Read:
    read: Read = blosc2.open(path, mode="r").__getitem__
    return read


def peers() -> list[Peer]:
    return [
        Peer("tensorstore", write_tensorstore, open_tensorstore),
        Peer("zarrs", write_zarrs, open_zarrs),
        Peer("zarr-python", write_zarr, open_zarr),
        Peer("TileDB", write_tiledb, open_tiledb),
        Peer("Blosc2", write_blosc2, open_blosc2),
    ]
