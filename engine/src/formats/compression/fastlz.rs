//! LZF, which h5py ships, and BloscLZ, which extends it with longer and farther matches.

use super::undecodable;
use crate::Result;

pub fn lzf(stored: &[u8], limit: usize) -> Result<Vec<u8>> {
    decode(stored, limit, false).ok_or_else(|| undecodable("lzf", "a run is out of bounds"))
}

pub fn blosclz(stored: &[u8], limit: usize) -> Result<Vec<u8>> {
    decode(stored, limit, true).ok_or_else(|| undecodable("blosclz", "a run is out of bounds"))
}

/// A token's top three bits are 0 before literals, or else give the length of a match.
fn decode(mut stored: &[u8], limit: usize, extended: bool) -> Option<Vec<u8>> {
    const FARTHEST_NEAR: usize = 8192;
    let next = |stored: &mut &[u8]| stored.split_off_first().map(|&byte| usize::from(byte));
    let mut out = Vec::with_capacity(limit);
    while let Some(token) = next(&mut stored) {
        // The first token is always for literals; BloscLZ keeps a version in its top bits.
        if token < 32 || (extended && out.is_empty()) {
            out.extend_from_slice(stored.split_off(..(token & 31) + 1)?);
        } else {
            let mut length = (token >> 5) + 2;
            let mut more = token >> 5 == 7;
            while more {
                let extra = next(&mut stored)?;
                length += extra;
                more = extended && extra == 255;
            }
            let mut distance = ((token & 31) << 8) + next(&mut stored)? + 1;
            if extended && distance == FARTHEST_NEAR {
                distance += (next(&mut stored)? << 8) + next(&mut stored)?;
            }
            let start = out.len().checked_sub(distance)?;
            let end = Some(out.len() + length).filter(|&end| end <= limit)?;
            while out.len() < end {
                out.extend_from_within(start..out.len().min(start + end - out.len()));
            }
        }
        if out.len() > limit {
            return None;
        }
    }
    Some(out)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_match_may_overlap_itself_but_not_leave_the_buffer() {
        let stored = [1, b'a', b'b', 3 << 5, 1];
        assert_eq!(lzf(&stored, 7).unwrap(), b"abababa");
        assert!(lzf(&stored, 6).is_err());
        assert!(lzf(&[1, b'a', b'b', 3 << 5, 2], 7).is_err());
        assert!(lzf(&stored[..4], 7).is_err());
    }

    #[test]
    fn blosclz_has_long_and_far_matches() {
        let mut stored = vec![1, b'a', b'b', 7 << 5];
        stored.extend([255; 32]);
        stored.extend([25, 0, 1 << 5 | 31, 255, 0, 4]);
        assert_eq!(blosclz(&stored, 9000).unwrap(), [&b"a"[..], &[b'b'; 8195], b"abb"].concat());
    }
}
