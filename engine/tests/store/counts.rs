//! Counts that were worked out by hand, on a 4 × 4 grid of tiles of 4 × 4 cells, 32 bytes each.

use tilelab_engine::store::{Design, QueryCounts, ReadOptions, Reader, evictions};

use crate::support::*;

fn design() -> Design {
    grid(region("[0:15,0:15]"), &[4, 4])
}

fn count(reader: &Reader, query: &str) -> QueryCounts {
    let query = region(query);
    reader.query(&[0], &query, &mut [&mut vec![0; query.bytes(2) as usize]]).unwrap()
}

fn traffic(counts: QueryCounts) -> [u64; 3] {
    [counts.requests, counts.seeks, counts.bytes_read]
}

#[test]
fn requests_and_seeks_follow_the_merge_gap_and_the_longest_request() {
    let (_folder, store) = stored(design(), 1);
    for mut options in every_backend(2) {
        for (query, gap, longest, expected) in [
            ("[5,5]", 0, 512, [1, 1, 32]),
            ("[0,0:15]", 0, 512, [1, 1, 128]),
            // Tiles 0, 4, 8 and 12, with three tiles between each and the next.
            ("[0:15,0]", 0, 512, [4, 4, 128]),
            ("[0:15,0]", 95, 512, [4, 4, 128]),
            ("[0:15,0]", 96, 512, [1, 1, 416]),
            ("[0:15,0]", 96, 160, [2, 2, 320]),
            ("[3:4,3:4]", 0, 512, [2, 2, 128]),
            // A read that goes on where the last one ended is no seek.
            ("[0:15,0:15]", 0, 100, [6, 1, 512]),
            ("[0:15,0:15]", u64::MAX, 0, [16, 1, 512]),
        ] {
            (options.merge_gap_bytes, options.max_request_bytes) = (gap, longest);
            assert_eq!(
                traffic(count(&reader(&store, &options), query)),
                expected,
                "{query} {gap} {longest}"
            );
        }
    }
}

#[test]
fn each_disk_has_its_own_seeks_and_its_own_share() {
    let (_folder, store) = stored(design(), 4);
    let reader = reader(&store, &ReadOptions::default());
    let (row, column) = (count(&reader, "[0,0:15]"), count(&reader, "[0:15,0]"));
    assert_eq!((row.max_per_disk, traffic(row)), (1, [4, 4, 128]));
    assert_eq!((column.max_per_disk, traffic(column)), (4, [1, 1, 128]));
    assert_eq!((column.tiles_read, column.bytes_wanted, column.bytes_decoded), (4, 32, 128));
    assert_eq!(traffic(count(&reader, "[0:15,0]")), [1, 1, 128], "a query starts with a seek");
}

#[test]
fn a_halo_saves_the_reads_of_its_neighbours() {
    let mut design = design();
    design.overlap = vec![1, 1];
    let (_folder, store) = stored(design, 1);
    assert_eq!(store.catalog().halo_bytes(), (22 * 22 - 16 * 16) * 2);
    let reader = reader(&store, &ReadOptions::default());
    let summary = |counts: QueryCounts| [counts.tiles_read, counts.tiles_saved, counts.bytes_read];
    assert_eq!(summary(count(&reader, "[3:4,3:4]")), [1, 3, 50], "the smallest of four holders");
    assert_eq!(summary(count(&reader, "[3:8,3:8]")), [1, 8, 72]);
    assert_eq!(summary(count(&reader, "[2:5,0]")), [2, 0, 50 + 60]);
}

#[test]
fn the_pool_serves_what_its_policy_has_kept() {
    let (_folder, store) = stored(design(), 1);
    let mut options = ReadOptions::default();
    options.buffer_pool_bytes = 2 * 32;
    // When tile 2 comes, both 0 and 1 have been used again: clock drops 0, and LRU drops 1.
    for (policy, expected) in [("clock", [0, 0, 1, 1, 0, 0]), ("lru", [0, 0, 1, 1, 0, 1])] {
        options.eviction = evictions().get(policy).unwrap().make;
        let reader = reader(&store, &options);
        let hits =
            [0, 1, 1, 0, 2, 0].map(|tile| count(&reader, &format!("[0,{}]", 4 * tile)).pool_hits);
        assert_eq!(hits, expected, "{policy}");

        let row = count(&reader, "[0,0:15]");
        assert_eq!((row.tiles_read, row.pool_hits, row.bytes_decoded), (4, 2, 64));
        assert_eq!(traffic(row), [2, 2, 64]);
        reader.clear_pool();
        assert_eq!(count(&reader, "[0,0:15]").pool_hits, 0);
    }
}
