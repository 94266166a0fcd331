//! Sorting by a short whole-number key.

/// The counters of one pass fit in the first-level cache.
const MAX_DIGIT_BITS: u32 = 11;
/// Below this, clearing the counters costs more than comparing.
const MIN_ITEMS: usize = 192;

/// Sorts by a key of `bits` bits. Equal keys keep their order.
pub(super) fn sort<T: Copy>(items: &mut Vec<T>, bits: u32, key: impl Fn(&T) -> u32) {
    if items.len() < MIN_ITEMS {
        return items.sort_by_key(key);
    }
    let passes = bits.div_ceil(MAX_DIGIT_BITS);
    let digit_bits = bits.div_ceil(passes.max(1));
    let mut sorted = items.clone();
    for pass in 0..passes {
        let digit =
            |item: &T| (key(item) >> (pass * digit_bits) & ((1 << digit_bits) - 1)) as usize;
        let mut places = [0usize; 1 << MAX_DIGIT_BITS];
        items.iter().for_each(|item| places[digit(item)] += 1);
        let mut next = 0;
        for place in &mut places[..1 << digit_bits] {
            next += std::mem::replace(place, next);
        }
        for item in items.iter() {
            let place = &mut places[digit(item)];
            sorted[*place] = *item;
            *place += 1;
        }
        std::mem::swap(items, &mut sorted);
    }
}
