//! NumPy's `.npy` files, versions 1.0 to 3.0.

pub(super) mod archive;
pub(super) mod dtype;
mod literal;
mod write;

use std::io::Read;

use serde::Deserialize;
use serde_json::Value;
pub use write::write_npy;

use super::{
    damaged,
    input::{Input, unsigned},
    plain::{Layout, Plain},
    variables,
};
use crate::{ArraySource, Error, Result, Schema};

const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER_BYTES: u64 = 1 << 20;

pub(super) fn open(input: Input, wanted: Option<&str>) -> Result<Box<dyn ArraySource>> {
    variables::refuse_choice(wanted)?;
    let start = input.bytes(0, input.len().min(MAX_HEADER_BYTES + 12))?;
    Header::read(&start[..])?.open(input, 0, "value")
}

#[derive(Deserialize)]
struct Header {
    descr: Value,
    fortran_order: bool,
    shape: Vec<u64>,
    /// Its own length, after which the cells begin.
    #[serde(skip)]
    bytes: u64,
}

impl Header {
    fn read(mut file: impl Read) -> Result<Self> {
        let mut next = |length: u64| {
            let mut bytes = vec![0; length as usize];
            file.read_exact(&mut bytes).map_err(|_| damaged("the .npy header is cut short"))?;
            Ok::<_, Error>(bytes)
        };
        let (version, length_bytes) = match next(8)?.strip_prefix(MAGIC) {
            Some(&[1, 0]) => (1, 2),
            Some(&[version @ (2 | 3), 0]) => (version, 4),
            Some(&[major, minor]) => {
                return Err(Error::invalid(format!(".npy version {major}.{minor} is unknown"))
                    .with_help("versions 1.0, 2.0 and 3.0 are supported"));
            }
            _ => return Err(damaged("it does not begin like an .npy file")),
        };
        let length = unsigned(&next(length_bytes)?, false);
        if length > MAX_HEADER_BYTES {
            return Err(damaged(format!("the .npy header claims {length} bytes")));
        }
        let text = match (version, next(length)?) {
            (3, utf8) => String::from_utf8(utf8).map_err(damaged)?,
            (_, latin1) => latin1.into_iter().map(char::from).collect(),
        };
        let value =
            literal::parse(&text).ok_or_else(|| damaged("the .npy header is no Python literal"))?;
        let header = Self::deserialize(value).map_err(|e| damaged(e).within("the .npy header"))?;
        Ok(Self { bytes: 8 + length_bytes + length, ..header })
    }

    /// The array whose header lies at `start`. Cells that are single numbers are called `name`.
    fn open(&self, input: Input, start: u64, name: &str) -> Result<Box<dyn ArraySource>> {
        let record = dtype::record(&self.descr, name)?;
        let schema = Schema::new(variables::domain(&self.shape)?, record.attributes());
        let layout = Layout::new(start + self.bytes, record);
        Plain::open(input, schema, Layout { fortran: self.fortran_order, ..layout })
    }
}
