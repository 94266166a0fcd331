//! Finding the boxes of two short lists that meet.

use crate::spatial::Entry;

/// Against so few boxes, comparing all is quicker than sorting the other list.
const FEW: usize = 8;

/// Visits each left and right entry whose boxes meet, by comparing all.
#[inline]
pub(super) fn compare_all(left: &[Entry], right: &[Entry], mut visit: impl FnMut(&Entry, &Entry)) {
    if left.len() <= right.len() {
        for a in left {
            right.iter().filter(|b| a.1.intersects(&b.1)).for_each(|b| visit(a, b));
        }
    } else {
        for b in right {
            left.iter().filter(|a| a.1.intersects(&b.1)).for_each(|a| visit(a, b));
        }
    }
}

/// The same by a plane sweep: from west to east, each box is compared with those of the other list
/// that begin before it ends.
#[inline]
pub(super) fn sweep(
    left: &mut [Entry],
    right: &mut [Entry],
    mut visit: impl FnMut(&Entry, &Entry),
) {
    if left.len().min(right.len()) <= FEW {
        return compare_all(left, right, visit);
    }
    sort(left);
    sort(right);
    let (mut left, mut right) = (&*left, &*right);
    while let (Some(a), Some(b)) = (left.first(), right.first()) {
        if a.1.min.x <= b.1.min.x {
            scan(a, right, |b| visit(a, b));
            left = &left[1..];
        } else {
            scan(b, left, |a| visit(a, b));
            right = &right[1..];
        }
    }
}

fn sort(entries: &mut [Entry]) {
    entries.sort_unstable_by(|a, b| a.1.min.x.total_cmp(&b.1.min.x));
}

#[inline(always)]
fn scan((_, own): &Entry, ahead: &[Entry], mut visit: impl FnMut(&Entry)) {
    for other in ahead.iter().take_while(|other| other.1.min.x <= own.max.x) {
        if (other.1.min.y <= own.max.y) & (own.min.y <= other.1.max.y) {
            visit(other);
        }
    }
}
