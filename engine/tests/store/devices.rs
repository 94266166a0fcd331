//! The read path on devices and codecs that misbehave, and under many threads.

use std::{
    io,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
        mpsc,
    },
    thread,
    time::Duration,
};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustix::io::Errno;
use tilelab_engine::{
    Region, Result, TileSet,
    codec::{Codec, CodecChoice, MakeCodec, TileShape, codecs},
    device::{Completion, Device, DeviceOptions, DiskFile, OpenDevice, Request},
    registry::Strategy,
    store::{Design, Store},
};

use crate::support::*;

/// Large enough for a reader to call on its threads: 16 tiles of 16 KiB.
fn design(codec: &str) -> Design {
    let mut design = grid(region("[0:255,0:511]"), &[64, 128]);
    design.storage.codec = CodecChoice::new(codec);
    design
}

/// Turns a hang into a failure.
fn without_hanging(test: fn()) {
    let (done, outcome) = mpsc::channel();
    thread::spawn(move || done.send(catch_unwind(test)));
    assert!(outcome.recv_timeout(Duration::from_secs(300)).expect("it hangs").is_ok());
}

type Spoil = fn(Vec<u8>) -> io::Result<Vec<u8>>;

// Statics, since a device is opened by a plain `fn`.
static REAL_BACKEND: Mutex<Option<OpenDevice>> = Mutex::new(None);
/// Which tag's read to spoil, and how.
static MISCHIEF: Mutex<Option<(u64, Spoil)>> = Mutex::new(None);

/// Gives completions last first, and spoils one.
struct Faulty {
    real: Box<dyn Device>,
    held_back: Mutex<Vec<Completion>>,
}

fn open_faulty(files: &[DiskFile], options: &DeviceOptions) -> Result<Box<dyn Device>> {
    let open = REAL_BACKEND.lock().unwrap().unwrap();
    Ok(Box::new(Faulty { real: open(files, options)?, held_back: Mutex::default() }))
}

impl Device for Faulty {
    fn submit(&self, requests: &[Request]) {
        self.real.submit(requests);
    }

    fn reap(&self) -> Option<Completion> {
        let arrived: Vec<_> = std::iter::from_fn(|| self.real.reap()).take(3).collect();
        let mut held_back = self.held_back.lock().unwrap();
        held_back.extend(arrived);
        let Completion { request, result, .. } = held_back.pop()?;
        Some(match *MISCHIEF.lock().unwrap() {
            Some((tag, spoil)) if tag == request.tag => {
                Completion::new(request, spoil(result.unwrap().to_vec()).map(Into::into))
            }
            _ => Completion::new(request, result),
        })
    }
}

#[test]
fn a_bad_read_is_an_error_and_the_reader_works_on() {
    without_hanging(|| {
        let (_folder, store) = stored(design("none"), 2);
        let expected = cells(store.schema().domain, 0);
        let spoilers: [(Spoil, &str); 4] = [
            (|_| Err(Errno::IO.into()), "os error 5"),
            (|bytes| Ok(bytes[..bytes.len() - 1].to_vec()), "truncated"),
            (|_| Ok(Vec::new()), "truncated"),
            (|bytes| Ok(vec![0; bytes.len()]), "checksum"),
        ];
        for (real, pool_bytes) in
            [(1, 0), (3, 0), (3, 100_000)].into_iter().flat_map(|(threads, pool_bytes)| {
                every_backend(threads).into_iter().map(move |real| (real, pool_bytes))
            })
        {
            *REAL_BACKEND.lock().unwrap() = real.backend;
            let mut options = real;
            options.backend = Some(open_faulty);
            (options.max_request_bytes, options.device.queue_depth) = (0, 3);
            options.buffer_pool_bytes = pool_bytes;
            let reader = reader(&store, &options);
            for (tag, &(spoil, reason)) in (0..16).zip(spoilers.iter().cycle()) {
                reader.clear_pool();
                *MISCHIEF.lock().unwrap() = Some((tag, spoil));
                let error = read_all(&reader).unwrap_err();
                let tile = format!("tile {} ", tag % 8 * 2 + tag / 8);
                assert!(
                    error.message().contains(reason) && error.message().contains(&tile),
                    "{error}"
                );
                assert_names(&error, store.files()[tag as usize / 8].path());
                *MISCHIEF.lock().unwrap() = None;
                assert!(read_all(&reader).unwrap() == expected);
            }
        }
    });
}

static PANICS: AtomicBool = AtomicBool::new(false);
static DECODERS_INSIDE: AtomicUsize = AtomicUsize::new(0);

/// Panics on request. Otherwise it waits until a second thread has come to decode.
#[derive(Debug)]
struct Moody;

impl Codec for Moody {
    fn encode(&self, _: TileShape<'_>, cells: &[u8], stored: &mut Vec<u8>) -> Result<()> {
        cells.clone_into(stored);
        Ok(())
    }

    fn decode(&self, _: TileShape<'_>, stored: &[u8], cells: &mut [u8]) -> Result<()> {
        if PANICS.swap(false, SeqCst) {
            std::panic::resume_unwind(Box::new("a bug in a codec"));
        }
        cells.copy_from_slice(stored);
        if DECODERS_INSIDE.fetch_add(1, SeqCst) == 0 {
            while DECODERS_INSIDE.load(SeqCst) == 1 {
                thread::yield_now();
            }
        }
        Ok(())
    }
}

#[test]
fn after_a_codec_has_panicked_the_reader_works_on_with_all_its_threads() {
    without_hanging(|| {
        let mut codecs = codecs();
        codecs.register(Strategy::new(
            "moody",
            "",
            MakeCodec::compression(|_| Ok(Arc::new(Moody))),
        ));
        let (folder, design) = (tempfile::tempdir().unwrap(), design("moody"));
        let domain = *design.tiles.domain();
        let store = Store::create(folder.path(), &array(domain, 0), design, &codecs, &dealt(16, 1))
            .unwrap();
        for options in every_backend(3) {
            let reader = reader(&store, &options);
            DECODERS_INSIDE.store(2, SeqCst);
            PANICS.store(true, SeqCst);
            assert!(catch_unwind(AssertUnwindSafe(|| read_all(&reader))).is_err());
            DECODERS_INSIDE.store(0, SeqCst);
            assert!(read_all(&reader).unwrap() == cells(domain, 0));
        }
    });
}

fn check_random_boxes(reader: &tilelab_engine::store::Reader, whole: &[u16], seed: u64) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    for _ in 0..25 {
        let query = Region::from_fn(2, |axis| {
            let [a, b] = [(); 2].map(|()| random.random_range(0..256 << axis));
            (a.min(b), a.max(b))
        });
        let [lo, hi] = [query.lo(), query.hi()].map(|at| [at[0] as usize, at[1] as usize]);
        let rows = (lo[0]..=hi[0]).map(|row| &whole[row * 512..][lo[1]..=hi[1]]);
        assert!(read(reader, &query).unwrap() == rows.collect::<Vec<_>>().concat(), "{query}");
    }
}

#[test]
fn several_threads_share_one_reader() {
    without_hanging(|| {
        let (_folder, store) = stored(design("lz4"), 2);
        let whole = cells(store.schema().domain, 0);
        for (mut options, pool_bytes) in
            every_backend(3).into_iter().flat_map(|o| [(o, 0), (o, 80_000)])
        {
            (options.buffer_pool_bytes, options.max_request_bytes) = (pool_bytes, 40_000);
            options.device.queue_depth = 2;
            let (reader, whole) = (&reader(&store, &options), &whole);
            thread::scope(|scope| {
                (0..4).for_each(|seed| {
                    drop(scope.spawn(move || check_random_boxes(reader, whole, seed)))
                });
                reader.clear_pool();
            });
        }
    });
}

#[test]
fn no_threads_and_no_queue_are_taken_as_one() {
    let (_folder, store) = stored(design("lz4"), 2);
    for mut options in every_backend(0) {
        options.device.queue_depth = 0;
        assert!(read_all(&reader(&store, &options)).unwrap() == cells(store.schema().domain, 0));
    }
}

#[test]
fn the_index_of_other_tiles_gives_an_error_and_not_a_partial_answer() {
    let (_folder, store) = stored(design("none"), 1);
    let other = TileSet::regular(store.schema().domain, &[128, 128]).unwrap();
    let reader = store.reader(Arc::new(other), &plainly()).unwrap();
    for query in ["[0:255,0:511]", "[200,0]"] {
        assert!(read(&reader, &region(query)).unwrap_err().message().contains("tile index"));
    }
}
