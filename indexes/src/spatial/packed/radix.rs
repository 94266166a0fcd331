//! A parallel radix sort of 64-bit words, highest digit first.

use std::mem::take;

use rayon::prelude::*;

use super::GRAIN;

const DIGIT_BITS: u32 = 8;
const BUCKETS: usize = 1 << DIGIT_BITS;

/// Up to this many words, comparing is faster than counting.
const SHORT: usize = 192;

pub(super) fn sort(words: &mut [u64]) {
    if words.len() <= SHORT {
        words.sort_unstable();
    } else {
        sort_with(words, &mut vec![0; words.len()], false);
    }
}

/// Sorts `words`. The result is left in `spare` if `to_spare`, and the other is overwritten.
fn sort_with(words: &mut [u64], spare: &mut [u64], to_spare: bool) {
    let differing = match words.len() {
        ..=SHORT => 0,
        _ => words.iter().fold(0, |bits, word| bits | (word ^ words[0])),
    };
    if differing == 0 {
        words.sort_unstable();
        if to_spare {
            spare.copy_from_slice(words);
        }
        return;
    }
    // The digit starts at the highest bit that differs, so clustered keys waste no pass.
    let shift = (differing.ilog2() + 1).saturating_sub(DIGIT_BITS);
    let sizes = scatter(words, spare, |word| (word >> shift) as usize % BUCKETS);
    let is_long = words.len() > 2 * GRAIN;
    let (mut words, mut spare) = (words, spare);
    let buckets = sizes.into_iter().filter(|&size| size > 0);
    let buckets = buckets.map(|size| (cut(&mut spare, size), cut(&mut words, size)));
    let finish = |(bucket, spare)| sort_with(bucket, spare, !to_spare);
    if is_long {
        buckets.collect::<Vec<_>>().into_par_iter().for_each(finish);
    } else {
        buckets.for_each(finish);
    }
}

/// Copies the words in order of their digits, and returns how many have each digit.
fn scatter(words: &[u64], to: &mut [u64], digit: impl Fn(u64) -> usize) -> [usize; BUCKETS] {
    let mut sizes = [0; BUCKETS];
    words.iter().for_each(|&word| sizes[digit(word)] += 1);
    let mut end = 0;
    let mut next = sizes.map(|size| {
        end += size;
        end - size
    });
    for &word in words {
        let place = &mut next[digit(word)];
        to[*place] = word;
        *place += 1;
    }
    sizes
}

fn cut<'a>(rest: &mut &'a mut [u64], size: usize) -> &'a mut [u64] {
    let (front, back) = take(rest).split_at_mut(size);
    *rest = back;
    front
}
