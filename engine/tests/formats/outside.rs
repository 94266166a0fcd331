//! Real files, against what numpy, netCDF4, tifffile, astropy and zarr-python read from them.

use std::path::PathBuf;

use tilelab_engine::formats::write_zarr_group;

use crate::{columns, form, open};

/// The file, the variable, the form, and the CRC-32 of the raw cells: little-endian, in C order,
/// band after band.
#[rustfmt::skip]
const ARRAYS: &[(&str, &str, &str, u32)] = &[
    ("arrays/A1B_north_america.nc", "", "[240, 37, 49] f32", 0x898f_7292),
    ("arrays/L7_ETMs.tif", "", "[352, 349] u8 u8 u8 u8 u8 u8", 0x6f70_4b23),
    ("arrays/RGB.byte.tif", "", "[718, 791] u8 u8 u8", 0xd22d_a39b),
    ("arrays/bcsd_obs_1999.nc", "pr", "[12, 33, 81] f32", 0x3b3d_187d),
    ("arrays/bcsd_obs_1999.nc", "tas", "[12, 33, 81] f32", 0x20d2_d5dc),
    ("arrays/etopo20.cdf", "", "[540, 1081] f32", 0x62f4_4134),
    ("arrays/gc_2mass_k.fits", "", "[720, 721] i16", 0x78c4_0aab),
    ("arrays/jacksboro_fault_dem.npz", "", "[344, 403] i16", 0xbe83_b429),
    ("arrays/nlcd2011.tif", "", "[1359, 1073] u8", 0x3269_3272),
    ("arrays/ostia_monthly.nc", "", "[54, 18, 432] f32", 0x000d_0b50),
    ("arrays/spitzer_example_image.fits", "", "[513, 1025] f32", 0x75de_1f35),
    ("arrays/test_stageiv_xyt.nc", "", "[23, 118, 87] f32", 0x4c05_3b0e),
    ("formats/bcsd_tas_netcdf4_deflate.nc", "", "[12, 33, 81] f32", 0x20d2_d5dc),
    ("formats/geotiff/RGBA.uint16.tif", "", "[411, 634] u16 u16 u16 u16", 0x80a1_c1ce),
    ("formats/geotiff/dem_f32_tiled_deflate_pred3.tif", "", "[344, 403] f32", 0x9d8c_36bb),
    ("formats/geotiff/dem_i16_striped_bigendian.tif", "", "[344, 403] i16", 0xbe83_b429),
    ("formats/geotiff/dem_i16_striped_lzw_pred2_bigendian.tif", "", "[344, 403] i16", 0xbe83_b429),
    ("formats/geotiff/dem_i16_striped_none.tif", "", "[344, 403] i16", 0xbe83_b429),
    ("formats/geotiff/dem_i16_tiled_bigtiff_packbits.tif", "", "[344, 403] i16", 0xbe83_b429),
    ("formats/geotiff/dem_i16_tiled_deflate_pred2.tif", "", "[344, 403] i16", 0xbe83_b429),
    ("formats/geotiff/rgb_deflate.tif", "", "[718, 791] u8 u8 u8", 0xd22d_a39b),
    ("formats/geotiff/rgb_lzw.tif", "", "[718, 791] u8 u8 u8", 0xd22d_a39b),
    ("formats/geotiff/world.byte.tif", "", "[1200, 2880] u8", 0xb9bc_7d3f),
    ("formats/npy/bcsd_tas_f32.npy", "", "[12, 33, 81] f32", 0x20d2_d5dc),
    ("formats/npy/dem_i16_c.npy", "", "[344, 403] i16", 0xbe83_b429),
    ("formats/npy/dem_i16_fortran_bigendian.npy", "", "[344, 403] i16", 0xbe83_b429),
    ("formats/zarr/bcsd_tas_v2_blosc_lz4.zarr", "", "[12, 33, 81] f32", 0x20d2_d5dc),
    ("formats/zarr/bcsd_tas_v2_zlib.zarr", "", "[12, 33, 81] f32", 0x20d2_d5dc),
    ("formats/zarr/bcsd_tas_v3_sharded_gzip.zarr", "", "[12, 33, 81] f32", 0x20d2_d5dc),
    ("formats/zarr/bcsd_tas_v3_zstd.zarr", "", "[12, 33, 81] f32", 0x20d2_d5dc),
    ("formats/zarr/zarrs/sharded_array_write_read.zarr", "group/array", "[8, 8] u16", 0x428d_69df),
    ("formats/zarr/zarrs/v2/array_blosc_C.zarr", "", "[10, 10] f32", 0x2b17_c258),
    ("formats/zarr/zarrs/v2/array_gzip_C.zarr", "", "[10, 10] f32", 0x2b17_c258),
    ("formats/zarr/zarrs/v2/array_none_C.zarr", "", "[10, 10] f32", 0x2b17_c258),
    ("formats/zarr/zarrs/v2/array_none_F.zarr", "", "[10, 10] f32", 0x2b17_c258),
    ("formats/zarr/zarrs/v2/array_zstd_C.zarr", "", "[10, 10] f32", 0x2b17_c258),
    ("formats/zarr/zarrs/v3_zarr_python/array_blosc.zarr", "", "[10, 10] f32", 0x2b17_c258),
    ("formats/zarr/zarrs/v3_zarr_python/array_gzip.zarr", "", "[10, 10] f32", 0x2b17_c258),
    ("formats/zarr/zarrs/v3_zarr_python/array_none.zarr", "", "[10, 10] f32", 0x2b17_c258),
    ("formats/zarr/zarrs/v3_zarr_python/array_zstd.zarr", "", "[10, 10] f32", 0x2b17_c258),
];

fn data() -> PathBuf {
    std::env::var_os("TILELAB_TEST_DATA").expect("TILELAB_TEST_DATA must name the data").into()
}

fn digest(columns: &[Vec<u8>]) -> u32 {
    let mut crc = flate2::Crc::new();
    columns.iter().for_each(|column| crc.update(column));
    crc.sum()
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn real_arrays_have_the_values_that_python_reads() {
    for &(file, variable, expected_form, expected_digest) in ARRAYS {
        let source = open(&data().join(file), variable);
        assert_eq!(form(&*source), expected_form, "{file}");
        assert_eq!(digest(&columns(&*source)), expected_digest, "{file}");
    }
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn real_arrays_survive_an_export() {
    for &(file, variable, _, expected_digest) in ARRAYS {
        let source = open(&data().join(file), variable);
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("export.zarr");
        let chunks: Vec<_> = source.schema().domain.shape().iter().map(|n| n / 2 + 1).collect();
        write_zarr_group(&*source, Some(&chunks), &path).unwrap();
        let attributes = source.schema().attributes.iter();
        let found: Vec<_> = attributes.flat_map(|a| columns(&*open(&path, &a.name))).collect();
        assert_eq!(digest(&found), expected_digest, "{file}");
    }
}
