"""Writes the small files in this folder with the libraries that users write theirs with.

Needs numpy, netCDF4, h5py, tifffile, imagecodecs, astropy and zarr 3. The cell at position i in
C order holds i * 7 % 251, and band b of an image continues where band b - 1 ends.
"""

import os

import h5py
import netCDF4
import numcodecs
import numpy as np
import tifffile
import zarr
from astropy.io import fits
from zarr import codecs

os.chdir(os.path.dirname(os.path.abspath(__file__)))


def cells(dtype, shape=(5, 6, 7)):
    return (np.arange(np.prod(shape)) * 7 % 251).reshape(shape).astype(dtype)


np.savez("stored.npz", a=cells("<u2"), b=np.asfortranarray(cells(">f4")), label="x")
np.savez_compressed("deflated.npz", a=cells("<i8"), step=0.5)

for name, kind in [("cdf1", "NETCDF3_CLASSIC"), ("cdf2", "NETCDF3_64BIT_OFFSET"),
                   ("cdf5", "NETCDF3_64BIT_DATA"), ("netcdf4", "NETCDF4")]:
    with netCDF4.Dataset(f"{name}.nc", "w", format=kind) as file:
        for axis, length in [("time", None), ("y", 6), ("x", 7), ("ends", 2)]:
            file.createDimension(axis, length)
        file.createVariable("time", "i1", ("time",))[:] = range(5)
        file["time"].bounds = "periods"
        file.createVariable("periods", "i2", ("time", "ends"))[:2] = [[1, 2], [3, 4]]
        file.createVariable("height", "f4")
        heat = file.createVariable("heat", "i2", ("time", "y", "x"), fill_value=-1, zlib=True,
                                   chunksizes=(2, 4, 4))
        heat[:] = cells("i2")
        heat.setncatts(dict(units="K", scale_factor=0.5, add_offset=270.0, valid_range=[0, 250]))

for name, version, block in [("earliest", "earliest", 0), ("latest", ("v110", "v110"), 512)]:
    with h5py.File(f"{name}.h5", "w", libver=version, userblock_size=block) as file:
        def add(name, dtype, **options):
            file.create_dataset(name, data=cells(dtype), **options)
        add("outer/inner/plain", ">i4")
        add("bounded", "u1", chunks=(2, 4, 4), maxshape=(9, 9, 9), compression="lzf")
        add("growing", ">f8", chunks=(2, 4, 4), maxshape=(5, None, 20), compression="gzip",
            shuffle=True, fletcher32=True)
        add("unbounded", "u2", chunks=(4, 4, 4), maxshape=(None, None, 7))
        file.create_dataset("holes", (4,), "i2", chunks=(2,), fillvalue=9)[2:] = [1, 2]
        file["outer/inner/loop"] = file["outer"]


def image(name, dtype, separate, **options):
    bands = cells(dtype, (2, 18, 21))
    tifffile.imwrite(f"{name}.tif", bands if separate else bands.transpose(1, 2, 0),
                     planarconfig="separate" if separate else "contig", photometric="minisblack",
                     metadata=None, **options)


image("plain", "u1", True, rowsperstrip=4, extratags=[
    (33550, "d", 3, (30, 20, 0)), (33922, "d", 6, (0, 0, 0, 1000, 5000, 0)),
    (34735, "H", 12, (1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 32618)), (42113, "s", 0, "255"),
    (42112, "s", 0, '<GDALMetadata><Item name="SCALE" sample="1" role="scale">0.25</Item>'
                    "</GDALMetadata>")])
image("lzw", "i2", False, rowsperstrip=5, compression="lzw", predictor=True, byteorder=">")
image("deflate", "f4", False, tile=(16, 16), compression="zlib", predictor=True)
image("packbits", "u2", True, tile=(16, 16), compression="packbits", bigtiff=True)
image("twelve_bits", "u2", True, bitspersample=12)
tifffile.imwrite("stack.tif", cells("u4"), photometric="minisblack", compression="zstd")
tifffile.imwrite("palette.tif", cells("u1", (18, 21)), colormap=np.full((3, 256), 9, "u2"))

science = fits.ImageHDU(cells("i2"), name="SCI")
science.header.update(BSCALE=0.5, BZERO=10, BLANK=-1, BUNIT="Jy/beam", OBSERVER="O'Hara " * 12 + "x")
table = fits.BinTableHDU.from_columns([fits.Column("a", "J", array=[1, 2])])
fits.HDUList([fits.PrimaryHDU(), table, science]).writeto("image.fits", overwrite=True)

group = zarr.create_group("v2.zarr", zarr_format=2, overwrite=True)
group.create_array("blosc", data=cells(">i4"), chunks=(5, 8, 7), order="F",
                   compressors=numcodecs.Blosc("blosclz"),
                   attributes={"_ARRAY_DIMENSIONS": ["t", "y", "x"], "missing_value": np.nan})
group.create_array("zlib", data=cells("u2"), chunks=(3, 6, 8), compressors=numcodecs.Zlib(),
                   filters=[numcodecs.Delta("u2")])
group = zarr.create_group("v3.zarr", overwrite=True).create_group("inner")
group.create_array("sharded", data=cells("f4"), chunks=(2, 3, 4), shards=(4, 6, 8),
                   filters=[codecs.TransposeCodec(order=(2, 0, 1))],
                   serializer=codecs.BytesCodec(endian="big"), compressors=codecs.GzipCodec())
group.create_array("holes", shape=(8,), dtype="i2", chunks=(2,), shards=(4,), fill_value=9)[2] = 1
