//! From the bytes of a strip or tile to little-endian samples.

use weezl::{BitOrder, LzwStatus};

use super::{
    directory::{Directory, Tag},
    image::Form,
};
use crate::{
    Error, Result,
    codec::shuffle::unshuffle,
    formats::{
        compression::{self, Decompress, accumulate, undecodable},
        damaged,
        record::swap_bytes,
    },
};

const COMPRESSION: Tag = Tag(259, "Compression");
const PHOTOMETRIC_INTERPRETATION: Tag = Tag(262, "PhotometricInterpretation");
const FILL_ORDER: Tag = Tag(266, "FillOrder");
const PREDICTOR: Tag = Tag(317, "Predictor");
const YCBCR_SUBSAMPLING: Tag = Tag(530, "YCbCrSubSampling");
const YCBCR: u64 = 6;

enum Predictor {
    None,
    Horizontal,
    /// Each row is split into byte planes, the most significant first, and then differenced.
    FloatingPoint,
}

pub(super) struct Decoder {
    decompress: Option<Decompress>,
    predictor: Predictor,
    big_endian: bool,
}

fn unsupported(what: impl std::fmt::Display) -> Error {
    Error::invalid(format!("{what} is not supported"))
        .with_help("convert the file, as with `gdal_translate -co COMPRESS=DEFLATE`")
}

impl Decoder {
    pub fn new(tags: &Directory<'_>, form: &Form) -> Result<Self> {
        let decompress: Option<Decompress> = match tags.integer(COMPRESSION)?.unwrap_or(1) {
            1 => None,
            5 => Some(lzw),
            8 | 32946 => Some(compression::zlib),
            32773 => Some(packbits),
            50000 => Some(compression::zstd),
            2..=4 => return Err(unsupported("CCITT compression")),
            6 | 7 => return Err(unsupported("JPEG compression")),
            34887 => return Err(unsupported("LERC compression")),
            34925 => return Err(unsupported("LZMA compression")),
            50001 => return Err(unsupported("WebP compression")),
            code => return Err(unsupported(format_args!("compression {code}"))),
        };
        let predictor = match tags.integer(PREDICTOR)?.filter(|_| decompress.is_some()) {
            None | Some(1) => Predictor::None,
            Some(2) if form.bits.is_multiple_of(8) => Predictor::Horizontal,
            Some(3) if form.cell_type.is_float() => Predictor::FloatingPoint,
            Some(code) => {
                return Err(unsupported(format_args!("predictor {code} on such samples")));
            }
        };
        if tags.integer(FILL_ORDER)? == Some(2) {
            return Err(unsupported("a reversed FillOrder"));
        }
        if tags.integer(PHOTOMETRIC_INTERPRETATION)? == Some(YCBCR)
            && tags.integers(YCBCR_SUBSAMPLING)? != [1, 1]
        {
            return Err(unsupported("subsampled YCbCr"));
        }
        Ok(Self { decompress, predictor, big_endian: tags.big_endian })
    }

    pub fn is_uncompressed(&self) -> bool {
        self.decompress.is_none()
    }

    /// Decodes a whole chunk, of which only the first `needed` bytes have to be in the file.
    pub fn decode(&self, stored: Vec<u8>, form: &Form, needed: usize) -> Result<Vec<u8>> {
        let (row_bytes, width) = (form.row_bytes() as usize, form.cell_type.bytes());
        let chunk_bytes = row_bytes * form.chunk_shape[0] as usize;
        let mut rows = match self.decompress {
            Some(decompress) => decompress(&stored, chunk_bytes)?,
            None => stored,
        };
        if rows.len() < needed {
            return Err(damaged(format!("it holds {} bytes instead of {needed}", rows.len())));
        }
        rows.resize(chunk_bytes, 0);
        if !form.bits.is_multiple_of(8) {
            return Ok(unpack(&rows, form));
        }
        if self.big_endian && !matches!(self.predictor, Predictor::FloatingPoint) {
            swap_bytes(&mut rows, width);
        }
        for row in rows.chunks_mut(row_bytes) {
            match self.predictor {
                Predictor::None => break,
                Predictor::Horizontal => accumulate(row, width, form.interleaved),
                Predictor::FloatingPoint => {
                    accumulate(row, 1, form.interleaved);
                    let planes = row.to_vec();
                    unshuffle(width, &planes, row);
                    swap_bytes(row, width);
                }
            }
        }
        Ok(rows)
    }
}

/// Widens samples of under 16 bits. They are packed from the top bit, and each row starts a byte.
fn unpack(rows: &[u8], form: &Form) -> Vec<u8> {
    let samples = form.chunk_shape[1] as usize * form.interleaved;
    let width = form.cell_type.bytes();
    let mut out = Vec::with_capacity(form.chunk_shape[0] as usize * samples * width);
    for row in rows.chunks(form.row_bytes() as usize) {
        let (mut bytes, mut window, mut held) = (row.iter(), 0_u32, 0);
        for _ in 0..samples {
            while held < form.bits {
                window = window << 8 | bytes.next().map_or(0, |&byte| byte.into());
                held += 8;
            }
            held -= form.bits;
            out.extend(&(window >> held & ((1 << form.bits) - 1)).to_le_bytes()[..width]);
        }
    }
    out
}

/// Stops once `limit` is reached, since some writers leave out the end code.
fn lzw(mut stored: &[u8], limit: usize) -> Result<Vec<u8>> {
    let mut decoder = weezl::decode::Configuration::with_tiff_size_switch(BitOrder::Msb, 8)
        .with_yield_on_full_buffer(true)
        .build();
    let (mut out, mut filled) = (vec![0; limit], 0);
    while filled < limit {
        let step = decoder.decode_bytes(stored, &mut out[filled..]);
        (stored, filled) = (&stored[step.consumed_in..], filled + step.consumed_out);
        match step.status.map_err(|cause| undecodable("LZW", cause))? {
            LzwStatus::Ok => {}
            LzwStatus::Done | LzwStatus::NoProgress => break,
        }
    }
    out.truncate(filled);
    Ok(out)
}

fn packbits(mut stored: &[u8], limit: usize) -> Result<Vec<u8>> {
    let mut out = Vec::with_capacity(limit + 128);
    while let Some(&code) = stored.split_off_first().filter(|_| out.len() < limit) {
        let (bytes, repeats) = match usize::from(code) {
            code @ ..128 => (code + 1, 1),
            128 => continue,
            code => (1, 257 - code),
        };
        let run = stored.split_off(..bytes).ok_or_else(|| undecodable("PackBits", "cut short"))?;
        (0..repeats).for_each(|_| out.extend_from_slice(run));
    }
    if out.len() > limit { Err(undecodable("PackBits", "it is too long")) } else { Ok(out) }
}
