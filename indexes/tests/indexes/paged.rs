//! Paged layers, written to files and read back through the real back ends, against a scan.

use std::{fs, path::Path};

use rand::{RngExt, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{
    ErrorKind, Placement,
    device::{Device, DeviceOptions, DiskFile, backends},
    geometry::{Geometries, Geometry, Point, Rect},
    store::ReadOptions,
};
use tilelab_indexes::spatial::{PackedTree, Packing, PagedLayer, PagedReader, PagedRoot};

const PAGE_BYTES: usize = 512;

fn lattice_point(random: &mut ChaCha8Rng) -> Point {
    Point::new(random.random_range(0..30).into(), random.random_range(0..30).into())
}

/// Empty rows, points, lines of several pages, and polygons with a hole and a line beside them.
fn layer(rows: usize, random: &mut ChaCha8Rng) -> Geometries {
    let mut column = Geometries::default();
    for row in 0..rows {
        let Point { x, y } = lattice_point(random);
        let at = |[dx, dy]: [f64; 2]| Point::new(x + dx, y + dy);
        let (shell, hole) = ([[0., 0.], [6., 0.], [0., 6.]], [[1., 1.], [2., 1.], [1., 2.]]);
        let builder = match row % 10 {
            0 => column.row(),
            1 => column.row().line((0..100).map(|i| at([f64::from(i) / 32.0, (i % 2).into()]))),
            2 | 3 => column.row().shell(shell.map(at)).hole(hole.map(at)).point(at([7.0, 0.0])),
            _ => column.row().point(at([0.0, 0.0])),
        };
        builder.finish().unwrap();
    }
    column
}

fn write(layer: &PagedLayer<'_>, placement: &Placement, folder: &Path) -> PagedRoot {
    let create = |disk: usize| Ok(fs::File::create(folder.join(disk.to_string())).unwrap());
    let (root, files) = layer.write(placement, create).unwrap();
    let written: u64 = files.iter().map(|file| file.metadata().unwrap().len()).sum();
    assert_eq!(written, layer.stored_bytes());
    root
}

/// The back ends that this system has.
fn devices(folder: &Path, disks: usize) -> Vec<Box<dyn Device>> {
    let open = |disk: usize| DiskFile::open(&folder.join(disk.to_string())).unwrap();
    let files: Vec<_> = (0..disks).map(open).collect();
    let family = backends();
    let opened = family.iter().map(|backend| (backend.make)(&files, &DeviceOptions::default()));
    let devices: Vec<_> = opened.filter_map(Result::ok).collect();
    assert!(devices.len() >= 2);
    devices
}

fn assert_window(reader: &mut PagedReader<'_>, column: &Geometries, window: &Rect) -> u64 {
    let (mut rows, mut decoded) = (Vec::new(), Geometries::default());
    let counts = reader.window(window, &mut rows, Some(&mut decoded)).unwrap();
    assert_eq!(decoded, column.select(rows.iter().map(|&row| row as usize)).unwrap());
    assert!(counts.traffic.bytes >= counts.pages_read * PAGE_BYTES as u64);
    rows.sort_unstable();
    let scanned = column.boxes().filter(|(_, bounds)| bounds.intersects(window));
    assert_eq!(rows, scanned.map(|entry| entry.0).collect::<Vec<_>>());
    counts.nodes_visited
}

fn assert_nearest(reader: &mut PagedReader<'_>, column: &Geometries, point: Point) {
    let mut distance = |row: Geometry<'_>| row.vertices().last().unwrap().distance_squared(point);
    let mut expected: Vec<_> =
        column.boxes().map(|(row, _)| (distance(column.get(row as usize)), row)).collect();
    expected.sort_by(|a, b| a.partial_cmp(b).unwrap());
    expected.truncate(7);
    let mut found = Vec::new();
    reader.nearest(point, 7, Some(&mut distance), &mut found).unwrap();
    assert_eq!(found.iter().map(|n| (n.distance_squared, n.row)).collect::<Vec<_>>(), expected);
}

#[test]
fn any_placement_on_any_back_end_equals_a_scan() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for (case, rows) in [0, 1, 2, 30, 200, 200, 500, 500].into_iter().enumerate() {
        let (column, folder) = (layer(rows, &mut random), tempfile::tempdir().unwrap());
        let (packing, disks) = ([Packing::Str, Packing::Hilbert][case % 2], 1 + case % 3);
        let tree = PackedTree::over(&column, packing, [3, 10, 25][case % 3]);
        let layer = PagedLayer::new(&tree, &column, PAGE_BYTES).unwrap();
        let mut on_disk = vec![Vec::new(); disks];
        for block in 0..layer.blocks().unwrap().len() as u32 {
            on_disk[random.random_range(0..disks)].push(block);
        }
        on_disk.iter_mut().for_each(|blocks| blocks.shuffle(&mut random));
        let root = write(&layer, &Placement::new(on_disk).unwrap(), folder.path());
        for device in devices(folder.path(), disks) {
            let mut options = ReadOptions::default();
            options.merge_gap_bytes = [0, 2000][random.random_range(0..2)];
            options.device.queue_depth = random.random_range(1..4);
            let mut reader = PagedReader::new(root, &*device, &options);
            reader.keep_levels([0, 1, 99][random.random_range(0..3)]).unwrap();
            for _ in 0..10 {
                let window = Rect::between(lattice_point(&mut random), lattice_point(&mut random));
                let visited = assert_window(&mut reader, &column, &window);
                assert_eq!(visited, tree.search(&window, |_, _| ()) as u64);
                assert_nearest(&mut reader, &column, window.min);
            }
        }
    }
}

#[test]
fn reads_are_merged_and_counted_and_damage_is_noticed() {
    let (column, folder) =
        (layer(100, &mut ChaCha8Rng::seed_from_u64(4)), tempfile::tempdir().unwrap());
    let tree = PackedTree::over(&column, Packing::Str, PagedLayer::entries_per_page(PAGE_BYTES));
    let layer = PagedLayer::new(&tree, &column, PAGE_BYTES).unwrap();
    let root = write(&layer, &Placement::single_disk(layer.blocks().unwrap().len()), folder.path());
    let read_all = |levels| {
        let device = devices(folder.path(), 1).remove(0);
        let mut reader = PagedReader::new(root, &*device, &ReadOptions::default());
        reader.keep_levels(levels).unwrap();
        reader.window(&Rect::PLANE, &mut Vec::new(), Some(&mut Geometries::default()))
    };
    // The root, the nine leaves and the geometries lie one after another.
    let (cold, kept) = (read_all(0).unwrap(), read_all(2).unwrap());
    assert_eq!((cold.nodes_visited, cold.traffic.requests, cold.traffic.seeks), (10, 3, 1));
    assert_eq!(cold.traffic.bytes, layer.stored_bytes());
    assert_eq!((kept.traffic.requests, kept.pages_read), (1, cold.pages_read - 10));

    let path = folder.path().join("0");
    let mut bytes = fs::read(&path).unwrap();
    bytes[10 * PAGE_BYTES + 33] ^= 1;
    fs::write(&path, &bytes).unwrap();
    let error = read_all(0).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Damaged);
    assert!(error.message().contains("page 10 of disk 0"), "{error}");
}
