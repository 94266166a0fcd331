//! The stores that advice can be for: their overheads, their automatic chunks, and how to apply it.

use tilelab_engine::{Error, Region, Result, Storage, TilingInput};

use crate::Registry;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Target {
    Tilelab,
    Zarr,
    Hdf5,
}

impl Target {
    /// What each chunk costs beyond tilelab's own read path. `docs/advise.md` says where these are from.
    pub(super) fn chunk_overhead_seconds(self) -> f64 {
        match self {
            Self::Tilelab => 0.0,
            Self::Zarr => 30e-6,
            Self::Hdf5 => 6e-6,
        }
    }

    /// The space that a chunk takes besides its cells: its record, or half a block of its file.
    pub(super) fn chunk_overhead_bytes(self) -> f64 {
        match self {
            Self::Tilelab => 28.0,
            Self::Zarr => 2048.0,
            Self::Hdf5 => 64.0,
        }
    }

    /// Smaller chunks cost more to write, list and copy than reading can win back.
    pub(super) fn min_chunk_bytes(self) -> f64 {
        match self {
            Self::Tilelab => 64.0,
            Self::Zarr => 16384.0,
            Self::Hdf5 => 2048.0,
        }
    }

    pub(super) fn merges_reads(self) -> bool {
        self == Self::Tilelab
    }

    pub(super) fn uses_threads(self) -> bool {
        self != Self::Hdf5
    }

    /// The storage clauses to choose among. Other stores keep their usual compression, since their
    /// users weigh its space against more than reading time.
    pub(super) fn storage_clauses(self, has_size_limit: bool) -> Vec<&'static str> {
        let mut clauses = match self {
            Self::Tilelab => vec![
                "",
                "compression lz4 shuffle",
                "compression zstd level 1",
                "compression zstd level 1 shuffle",
            ],
            Self::Zarr => vec!["compression zstd level 1"],
            Self::Hdf5 => return vec!["compression zlib level 4 shuffle"],
        };
        if has_size_limit {
            clauses.push("compression zstd level 9 shuffle");
        }
        clauses
    }

    /// The chunks that the target takes when it is given none.
    pub(super) fn automatic_chunks(
        self,
        domain: &Region,
        cell_bytes: usize,
        registry: &Registry,
    ) -> Result<Vec<u64>> {
        const KIB: f64 = 1024.0;
        Ok(match self {
            Self::Tilelab => registry
                .design(&registry.layout("")?, &TilingInput::new(*domain, cell_bytes as u64))?
                .tiles
                .get(0)
                .shape(),
            Self::Zarr => halved(domain, cell_bytes, 256.0 * KIB, 128.0 * KIB..=64.0 * KIB * KIB),
            Self::Hdf5 => halved(domain, cell_bytes, 16.0 * KIB, 8.0 * KIB..=KIB * KIB),
        })
    }

    /// A Python function that copies an array into the advised chunks, a `block` at a time.
    pub fn python(
        self,
        chunks: &[u64],
        block: &[u64],
        storage: &Storage,
    ) -> Result<Option<String>> {
        let tuple = |edges: &[u64]| {
            let items: Vec<_> = edges.iter().map(u64::to_string).collect();
            format!("({}{})", items.join(", "), if items.len() == 1 { "," } else { "" })
        };
        let (chunks, block) = (tuple(chunks), tuple(block));
        let level = |default: f64| storage.codec.options.get("level").copied().unwrap_or(default);
        let blosc = |name: &str, level: f64| {
            format!(
                "zarr.codecs.BloscCodec(cname=\"{name}\", clevel={}, shuffle=\"shuffle\")",
                level.clamp(1.0, 9.0)
            )
        };
        let shuffle = if storage.shuffle { ", shuffle=True" } else { "" };
        let compression = match (self, storage.codec.name.as_str(), storage.shuffle) {
            (Self::Tilelab, ..) => return Ok(None),
            (Self::Zarr, "none", false) => "None".into(),
            (Self::Zarr, "zstd", false) => format!("zarr.codecs.ZstdCodec(level={})", level(3.0)),
            (Self::Zarr, "zlib", false) => format!("zarr.codecs.GzipCodec(level={})", level(6.0)),
            (Self::Zarr, name @ ("zstd" | "lz4" | "zlib"), true) => blosc(name, level(5.0)),
            (Self::Hdf5, "none", _) => format!("None{shuffle}"),
            (Self::Hdf5, "zlib", _) => {
                format!("\"gzip\", compression_opts={}{shuffle}", level(6.0))
            }
            (_, name, _) => {
                return Err(Error::invalid(format!(
                    "the target has no {name} compression of that form"
                ))
                .with_help(
                    "Zarr takes none, zstd, zlib and `lz4 shuffle`; HDF5 takes none and zlib",
                ));
            }
        };
        let arguments = format!("shape=source.shape, dtype=source.dtype, chunks={chunks}");
        let (module, create, finish) = match self {
            Self::Hdf5 => (
                "h5py",
                format!(
                    "h5py.File(path, \"x\").create_dataset(\"data\", {arguments}, compression={compression})"
                ),
                "    out.file.close()\n",
            ),
            _ => (
                "zarr",
                format!("zarr.create_array(path, {arguments}, compressors={compression})"),
                "",
            ),
        };
        Ok(Some(format!(
            r#"import itertools, {module}

def rechunk(source, path):
    """Copies the values of a NumPy, Zarr, h5py or netCDF4 array, but not its attributes or fill value."""
    out = {create}
    block = {block}
    for corner in itertools.product(*(range(0, n, step) for n, step in zip(source.shape, block))):
        box = tuple(slice(at, at + step) for at, step in zip(corner, block))
        out[box] = source[box]
{finish}"#
        )))
    }
}

/// The rule of h5py and zarr-python: halve the axes in turn until a chunk is near a size that
/// starts at `base_bytes` for an array of 1 MiB, and doubles for each tenfold.
fn halved(
    domain: &Region,
    cell_bytes: usize,
    base_bytes: f64,
    limits: std::ops::RangeInclusive<f64>,
) -> Vec<u64> {
    let bytes =
        |shape: &[u64]| shape.iter().fold(cell_bytes as f64, |bytes, &edge| bytes * edge as f64);
    let mut shape = domain.shape();
    let aim = (base_bytes * (bytes(&shape) / f64::from(1 << 20)).log10().exp2())
        .clamp(*limits.start(), *limits.end());
    for axis in (0..shape.len()).cycle() {
        if bytes(&shape) < limits.end().min(1.5 * aim) || shape.iter().all(|&edge| edge == 1) {
            break;
        }
        shape[axis] = shape[axis].div_ceil(2);
    }
    shape
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The shapes are those that zarr-python 3.1 and h5py 3 choose for four-byte cells.
    #[test]
    fn automatic_chunks_are_those_of_the_real_libraries() {
        let cases: [(&[u64], &[u64], &[u64]); 3] = [
            (&[128, 512, 1024], &[16, 64, 256], &[8, 32, 64]),
            (&[240, 37, 49], &[120, 19, 49], &[30, 10, 13]),
            (&[100000, 30001], &[1563, 938], &[391, 235]),
        ];
        for (shape, zarr, hdf5) in cases {
            let chunks = |target: Target| {
                target
                    .automatic_chunks(&Region::from_shape(shape).unwrap(), 4, &Registry::default())
                    .unwrap()
            };
            assert_eq!([chunks(Target::Zarr), chunks(Target::Hdf5)], [zarr, hdf5]);
        }
    }
}
