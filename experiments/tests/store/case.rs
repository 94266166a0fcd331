//! Random stores, and their comparison with the model.

use std::{
    fs::File,
    io::{self, Write},
    path::Path,
    sync::{Arc, LazyLock, Mutex},
};

use tempfile::TempDir;
use tilelab_engine::{
    Attribute, CellType, Placement, Region, Schema, Sparsity, TilingInput,
    codec::{CodecChoice, Loss, MakeCodec, codecs},
    device::{self, Cache},
    registry::Strategy,
    store::{
        Design, QueryCounts, ReadOptions, Reader, Store, Volume, VolumeFile, WriteOptions,
        evictions,
    },
};
use tilelab_indexes::tile_indexes;
use tilelab_layouts::{Layout, ParseTiling, Vocabulary, check::Example, tilings};

use crate::model::{Model, distance, noise};

/// Every back end that this system allows, cold and warm.
pub fn every_backend() -> Vec<(&'static str, ReadOptions)> {
    static HAS_IO_URING: LazyLock<bool> = LazyLock::new(|| {
        let note = |refusal: &_| eprintln!("note: skipping io-uring: {refusal}");
        device::check_io_uring().inspect_err(note).is_ok()
    });
    let backends = device::backends();
    let allowed = backends.iter().filter(|backend| backend.name != "io-uring" || *HAS_IO_URING);
    let both = |backend: &Strategy<_>| {
        [Cache::Warm, Cache::Cold].map(|cache| {
            let mut options = ReadOptions::default();
            (options.backend, options.device.cache) = (Some(backend.make), cache);
            (backend.name, options)
        })
    };
    allowed.flat_map(both).collect()
}

fn pick<T>(example: &mut Example, choices: impl IntoIterator<Item = T>) -> T {
    let mut choices: Vec<T> = choices.into_iter().collect();
    choices.swap_remove(example.number(0..=choices.len() as u64 - 1) as usize)
}

fn shuffle<T>(example: &mut Example, items: &mut [T]) {
    (1..items.len()).for_each(|at| items.swap(at, example.number(0..=at as u64) as usize));
}

pub struct Case {
    pub example: Example,
    pub design: Design,
    pub placement: Placement,
    pub model: Model,
    pub loss: Loss,
}

impl Case {
    /// `None` if the codec refuses it.
    pub fn new(
        tiling: &Strategy<ParseTiling>,
        codec: &Strategy<MakeCodec>,
        seed: u64,
    ) -> Option<Self> {
        let (mut example, clause) = Example::with_clause(&tiling.make, seed);
        let vocabulary = Vocabulary::new(&tilings(), &codecs(), &tile_indexes());
        let input = TilingInput::new(example.domain(), example.cell_bytes());
        let tiles =
            Layout::parse(&clause, &vocabulary).and_then(|layout| layout.tiling.tile(&input));
        let mut design = Design::new(tiles.unwrap());
        design.layout = format!("{clause} (seed {seed})");
        design.storage.codec = CodecChoice::new(codec.name);
        (design.storage.separate, design.storage.shuffle) = (example.one_in(2), example.one_in(3));
        design.storage.sparsity =
            pick(&mut example, [Sparsity::Auto, Sparsity::Sparse, Sparsity::Dense]);
        let loss = design.storage.codec.build(&codecs()).unwrap().loss();
        // Without a bound, nothing can be said about the copies of a cell in several halos.
        if loss != Loss::Unbounded && example.one_in(2) {
            for _ in 0..3 {
                let axis = pick(&mut example, 0..design.overlap.len());
                design.overlap[axis] = pick(&mut example, [0, 1, 1, 2, 3, u64::MAX]);
            }
        }
        let attributes = (0..example.number(1..=3)).map(|n| attribute(n, &mut example)).collect();
        let schema = Schema::new(example.domain(), attributes);
        design.check(&schema, &codecs()).ok()?;
        let placement = placement(design.tiles.len() as u32, &mut example);
        Some(Self { model: Model::random(schema, &mut example), example, design, placement, loss })
    }

    pub fn write_options(&mut self) -> WriteOptions {
        let mut options = WriteOptions::default();
        let bytes = self.example.domain().bytes(self.model.schema.cell_bytes());
        options.memory_bytes = pick(&mut self.example, [0, bytes / 4, bytes / 2, bytes, u64::MAX]);
        options.placement = Some(Arc::new(self.placement.clone()));
        options.volume = Arc::new(Unsynced);
        options
    }

    /// Random options, with the names of their back end and eviction policy.
    pub fn read_options(&mut self) -> ([&'static str; 2], ReadOptions) {
        let example = &mut self.example;
        let (backend, mut options) = pick(example, every_backend());
        let eviction = *pick(example, evictions().iter());
        options.eviction = eviction.make;
        options.buffer_pool_bytes = pick(example, [0, 0, 40, 500, u64::MAX]);
        options.merge_gap_bytes = pick(example, [0, 0, 30, u64::MAX]);
        options.max_request_bytes = pick(example, [0, 100, 512 << 10, u64::MAX]);
        options.device.threads = pick(example, 1..=3);
        options.device.queue_depth = pick(example, [1, 2, 32]);
        ([backend, eviction.name], options)
    }

    /// Some of the attributes that suit, in any order.
    pub fn some_attributes(&mut self, suits: impl Fn(&Attribute) -> bool) -> Vec<usize> {
        let all = &self.model.schema.attributes;
        let mut attributes: Vec<usize> = (0..all.len()).filter(|&n| suits(&all[n])).collect();
        shuffle(&mut self.example, &mut attributes);
        attributes.truncate(self.example.number(1..=3) as usize);
        attributes
    }
}

fn attribute(number: u64, example: &mut Example) -> Attribute {
    let mut attribute = Attribute::new(format!("a{number}"), *pick(example, CellType::ALL));
    attribute.variable_length = example.one_in(5);
    attribute.fill = example.one_in(2).then(|| noise(attribute.cell_type, example));
    attribute
}

fn placement(tiles: u32, example: &mut Example) -> Placement {
    let mut on_disk = vec![Vec::new(); pick(example, [1, 1, 2, 5])];
    (0..tiles).for_each(|tile| pick(example, &mut on_disk).push(tile));
    if example.one_in(2) {
        on_disk.iter_mut().for_each(|tiles| shuffle(example, tiles));
    }
    Placement::new(on_disk).unwrap()
}

/// A case that has been written, and whose model follows its updates.
pub struct Stored {
    pub case: Case,
    pub store: Store,
    /// What the import reported.
    pub progress: Vec<usize>,
    /// How far a value may be from the model's.
    tolerance: Option<f64>,
    _folder: TempDir,
}

impl Stored {
    pub fn new(mut case: Case) -> Self {
        let Design { layout, overlap, storage, .. } = &case.design;
        println!("{layout} on {}, overlap {overlap:?}, {storage:?}", case.example.domain());
        let (folder, mut options) = (tempfile::tempdir().unwrap(), case.write_options());
        let reports = Arc::new(Mutex::new(Vec::new()));
        let log = Arc::clone(&reports);
        options.progress = Arc::new(move |done, _| {
            log.lock().unwrap().push(done);
            Ok(())
        });
        Store::create(folder.path(), &case.model, case.design.clone(), &codecs(), &options)
            .unwrap();
        let store = Store::open(folder.path(), &codecs()).unwrap();
        assert_eq!((store.schema(), store.catalog().design()), (&case.model.schema, &case.design));
        let tolerance = if let Loss::Within(bound) = case.loss { Some(bound) } else { None };
        let progress = reports.lock().unwrap().clone();
        let mut stored = Self { case, store, progress, tolerance, _folder: folder };
        if stored.case.loss == Loss::Unbounded {
            stored.adopt_decoded_values();
        }
        stored
    }

    /// A codec that promises nothing must still give the same values ever after.
    fn adopt_decoded_values(&mut self) {
        let (reader, domain) = (self.reader(&ReadOptions::default()).1, self.case.example.domain());
        for (number, attribute) in self.store.schema().attributes.iter().enumerate() {
            if !attribute.variable_length {
                self.case.model.cells[number] = query(&reader, &[number], &domain).0.remove(0);
            }
        }
    }

    /// A reader with a random index that suits the tiles, and the name of that index.
    pub fn reader(&mut self, options: &ReadOptions) -> (&'static str, Reader) {
        loop {
            let strategy = *pick(&mut self.case.example, tile_indexes().iter());
            if let Ok(index) = (strategy.make)(self.store.tiles()) {
                return (strategy.name, self.store.reader(index.into(), options).unwrap());
            }
        }
    }

    /// Overwrites a random box of some attributes, with values that have another origin.
    pub fn update(&mut self) {
        let case = &mut self.case;
        let (target, attributes) = (case.example.region(), case.some_attributes(|_| true));
        let own = Region::from_fn(target.rank(), |axis| {
            let last = target.hi()[axis] - target.lo()[axis];
            let lo = pick(&mut case.example, [0, i64::MIN, i64::MAX - last]);
            (lo, lo + last)
        });
        let given = attributes.iter().map(|&n| case.model.schema.attributes[n].clone()).collect();
        let values = Model::random(Schema::new(own, given), &mut case.example);
        let (path, options) = (self.store.path().to_owned(), case.write_options());
        Store::update(&path, &target, &attributes, &values, &codecs(), &options).unwrap();
        self.store = Store::open(&path, &codecs()).unwrap();
        for (&attribute, column) in attributes.iter().zip(values.cells) {
            for (place, cell) in case.model.places(&target).into_iter().zip(column) {
                case.model.cells[attribute][place] = cell;
            }
        }
    }

    /// Checks random boxes of random attributes, and then everything.
    pub fn check_queries(&mut self, reader: &Reader, boxes: usize) -> QueryCounts {
        let mut counts = QueryCounts::default();
        for _ in 0..boxes {
            let attributes = self.case.some_attributes(|attribute| !attribute.variable_length);
            let region = self.case.example.region();
            counts += self.check(reader, &attributes, &region);
            let lists = self.case.some_attributes(|attribute| attribute.variable_length);
            lists.into_iter().for_each(|list| counts += self.check(reader, &[list], &region));
        }
        for attribute in 0..self.case.model.cells.len() {
            counts += self.check(reader, &[attribute], &self.case.example.domain());
        }
        counts
    }

    pub fn check(&self, reader: &Reader, attributes: &[usize], region: &Region) -> QueryCounts {
        reader.evict().unwrap();
        let (answers, counts) = query(reader, attributes, region);
        for (&number, answer) in attributes.iter().zip(answers) {
            let attribute = &self.case.model.schema.attributes[number];
            for (at, (got, want)) in
                answer.iter().zip(self.case.model.slice(number, region)).enumerate()
            {
                let is_right = match self.tolerance.filter(|_| !attribute.variable_length) {
                    Some(bound) => distance(attribute.cell_type, got, want) <= bound,
                    None => got == want,
                };
                let backend = reader.backend();
                assert!(
                    is_right,
                    "{backend}: cell {at} of {region} is {got:?}, not {want:?}: {attribute:?}"
                );
            }
        }
        counts
    }
}

/// The cells of one attribute that holds lists, or of any number that do not.
fn query(
    reader: &Reader,
    attributes: &[usize],
    region: &Region,
) -> (Vec<Vec<Vec<u8>>>, QueryCounts) {
    let (all, cells) = (&reader.store().schema().attributes, region.cells() as usize);
    if let &[only] = attributes
        && all[only].variable_length
    {
        let (lists, counts) = reader.query_lists(only, region).unwrap();
        let mut answer = vec![Vec::new(); cells];
        lists.iter().for_each(|(at, list)| answer[at as usize] = list.to_vec());
        return (vec![answer], counts);
    }
    let mut buffers: Vec<_> =
        attributes.iter().map(|&n| vec![0xa5; cells * all[n].cell_type.bytes()]).collect();
    let mut out: Vec<_> = buffers.iter_mut().map(Vec::as_mut_slice).collect();
    let counts = reader.query(attributes, region, &mut out).unwrap();
    let split = |buffer: &Vec<u8>| buffer.chunks(buffer.len() / cells).map(Vec::from).collect();
    (buffers.iter().map(split).collect(), counts)
}

/// The local file system without its syncs, which would take most of these tests' time.
struct Unsynced;

struct UnsyncedFile(File);

impl Volume for Unsynced {
    fn create(&self, path: &Path) -> io::Result<Box<dyn VolumeFile>> {
        Ok(Box::new(UnsyncedFile(File::create_new(path)?)))
    }

    fn append(&self, path: &Path) -> io::Result<Box<dyn VolumeFile>> {
        Ok(Box::new(UnsyncedFile(File::options().append(true).open(path)?)))
    }

    fn sync_dir(&self, _: &Path) -> io::Result<()> {
        Ok(())
    }
}

impl Write for UnsyncedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl VolumeFile for UnsyncedFile {
    fn sync(&mut self) -> io::Result<()> {
        Ok(())
    }
}
