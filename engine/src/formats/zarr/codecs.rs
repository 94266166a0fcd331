//! The codecs that turn a chunk's cells into its stored bytes.

use serde_json::Value;

use super::node::entry;
use crate::{
    Error, Result,
    codec::shuffle::unshuffle,
    formats::{
        compression::{self, Decompress},
        damaged,
        record::{Field, Record},
        strided::c_order,
    },
};

pub(super) const CHECKSUM_BYTES: usize = 4;

enum Step {
    Compress(Decompress),
    Crc32c,
    Shuffle { width: usize },
    Delta(Field),
}

/// The steps from bytes to bytes, in the order in which they were applied.
pub(super) struct Pipeline(Vec<Step>);

/// The name of a v3 extension, which is given alone or beside a configuration.
pub(super) fn name_of(extension: &Value) -> &str {
    extension.as_str().or(extension["name"].as_str()).unwrap_or_default()
}

pub(super) fn unsupported(what: &str, name: &str) -> Error {
    Error::invalid(format!("the Zarr {what} `{name}` is not supported here"))
        .with_help("copy the array with zarr-python's default settings")
}

impl Pipeline {
    /// The filters and then the compressor of a v2 array.
    pub fn v2(codecs: &[Value], dtype: &Value, record: &Record) -> Result<Self> {
        let mut steps = Vec::new();
        for codec in codecs {
            let keeps_type =
                codec["dtype"] == *dtype && codec.get("astype").is_none_or(|t| t == dtype);
            let field = &record.fields[0];
            match codec["id"].as_str().unwrap_or_default() {
                // These round the cells on the way in, and leave nothing to undo.
                "bitround" => {}
                "quantize" if keeps_type => {}
                "delta" if keeps_type && record.is_number() && !field.cell_type.is_float() => {
                    steps.push(Step::Delta(field.clone()));
                }
                name => steps.push(Step::new(name, codec)?),
            }
        }
        Ok(Self(steps))
    }

    /// The codecs of a v3 array. Also gives its axes, slowest first, and whether it is big-endian.
    pub fn v3(codecs: &[Value], rank: usize) -> Result<(Self, Vec<usize>, bool)> {
        let (mut order, mut codecs) = (c_order(rank), codecs.iter());
        let big_endian = loop {
            let codec = codecs.next().ok_or_else(|| damaged("it has no `bytes` codec"))?;
            match name_of(codec) {
                "transpose" => order = transposed(&order, entry(codec, "configuration/order")?)?,
                "numcodecs.bitround" => {}
                "bytes" => match codec["configuration"]["endian"].as_str() {
                    Some("big") => break true,
                    Some("little") | None => break false,
                    Some(other) => return Err(unsupported("byte order", other)),
                },
                other => return Err(unsupported("codec", other)),
            }
        };
        let step = |codec: &Value| Step::new(name_of(codec), &codec["configuration"]);
        Ok((Self(codecs.map(step).collect::<Result<_>>()?), order, big_endian))
    }

    /// How many bytes the steps add, if that does not depend on the data.
    pub fn fixed_overhead(&self) -> Option<usize> {
        self.0.iter().map(|step| matches!(step, Step::Crc32c).then_some(CHECKSUM_BYTES)).sum()
    }

    pub fn decode(&self, stored: Vec<u8>, chunk_bytes: usize) -> Result<Vec<u8>> {
        let limit = compression::stage_limit(chunk_bytes);
        self.0.iter().rev().try_fold(stored, |bytes, step| step.undo(bytes, limit))
    }
}

fn transposed(order: &[usize], permutation: Vec<usize>) -> Result<Vec<usize>> {
    let mut sorted = permutation.clone();
    sorted.sort_unstable();
    if sorted != c_order(order.len()) {
        return Err(damaged(format!("{permutation:?} is not an order of its axes")));
    }
    Ok(permutation.into_iter().map(|axis| order[axis]).collect())
}

impl Step {
    fn new(name: &str, settings: &Value) -> Result<Self> {
        Ok(match name.trim_start_matches("numcodecs.") {
            "blosc" => Self::Compress(compression::blosc),
            "gzip" => Self::Compress(compression::gzip),
            "zlib" => Self::Compress(compression::zlib),
            "zstd" => Self::Compress(compression::zstd),
            // The block follows its length.
            "lz4" => Self::Compress(|stored, limit| {
                compression::lz4(stored.get(4..).unwrap_or_default(), limit)
            }),
            "crc32c" if settings["location"] != "start" => Self::Crc32c,
            "shuffle" => {
                Self::Shuffle { width: entry::<Option<_>>(settings, "elementsize")?.unwrap_or(4) }
            }
            _ => return Err(unsupported("codec", name)),
        })
    }

    fn undo(&self, mut bytes: Vec<u8>, limit: usize) -> Result<Vec<u8>> {
        match self {
            Self::Compress(decompress) => return decompress(&bytes, limit),
            Self::Crc32c => {
                let checksum = bytes.split_off(bytes.len().saturating_sub(CHECKSUM_BYTES));
                if checksum != crc32c::crc32c(&bytes).to_le_bytes() {
                    return Err(damaged("its checksum is wrong"));
                }
            }
            Self::Shuffle { width } => unshuffle(*width, &bytes.clone(), &mut bytes),
            Self::Delta(field) => {
                field.swap(&mut bytes);
                compression::accumulate(&mut bytes, field.cell_type.bytes(), 1);
                field.swap(&mut bytes);
            }
        }
        Ok(bytes)
    }
}
