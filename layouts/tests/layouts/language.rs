use proptest::prelude::*;
use tilelab_engine::{
    MakeTileIndex, Result, TilingInput,
    codec::{BuildCodec, CodecChoice, MakeCodec, codecs},
    registry::{Family, Parameter, Strategy},
};
use tilelab_layouts::{Layout, Vocabulary, tilings};

/// Parses with stand-ins for codecs and indexes of every form of name.
pub fn parse(text: &str) -> Result<Layout> {
    const OPTIONS: &[Parameter] =
        &[Parameter::new("taps", "4", ""), Parameter::new("error", "", "")];
    let build: BuildCodec = |choice| {
        choice.integer("taps", 4, 2..=20)?;
        CodecChoice::default().build(&codecs())
    };
    let mut codecs = codecs();
    for name in ["zlib", "rle", "wavelet haar", "wavelet daubechies"] {
        let codec = Strategy::new(name, "", MakeCodec::compression(build));
        codecs.register(codec.with_parameters(OPTIONS));
    }
    codecs.register(Strategy::new("png", "", MakeCodec::format(build)));
    let scan: MakeTileIndex = |tiles| Ok(Box::new(tiles.as_ref().clone()));
    let indexes =
        Family::new("index", ["rpt_index", "d_index"].map(|n| Strategy::new(n, "", scan)));
    Layout::parse(text, &Vocabulary::new(&tilings(), &codecs, &indexes))
}

#[test]
fn spellings_have_one_printed_form() {
    for (typed, printed) in [
        ("", "aligned"),
        ("insert into C values $1;", "aligned"),
        ("index RPT_INDEX overlap 0 storage array compression none", "aligned"),
        ("Regular [ 0:1023, -4:3 ]", "regular [1024,8]"),
        ("tiling aligned [0:*,*,0:0] tile size 4MiB", "aligned [*,*,1]"),
        ("aligned tile size 4k", "aligned tile size 4096"),
        ("aligned tile size 4KB", "aligned tile size 4000"),
        ("aligned tile size 1.5 mib", "aligned tile size 1572864"),
        (
            "insert into MyCollection\nvalues ...\ntiling area of interest\n [0:20,0:40],[45:80,80:85]\n\
             tile size 1000000 index d_index storage array compression zlib",
            "area of interest [0:20,0:40],[45:80,80:85] tile size 1000000 index d_index \
             storage array compression zlib",
        ),
        (
            "insert into C values marray x in [0:9] values f(index, \"tiling\") regular [2]",
            "regular [2]",
        ),
        (
            "directional [0,512,1024], [*] [0,15,200] tile size 9 with subtiling",
            "directional [0,512,1024],[*],[0,15,200] with subtiling tile size 9",
        ),
        (
            "statistic [0:20,*],[3,7:*] interest threshold .3 border threshold 50 tile size 8",
            "statistic [0:20,*],[3:3,7:*] tile size 8 interest threshold 0.3",
        ),
        ("statistic workload 'Hot spots'", "statistic workload \"Hot spots\""),
        (
            "storage array compression zstd shuffle level -3 separate overlap [0,25] aligned",
            "aligned overlap [0,25] storage array compression zstd level -3 separate shuffle",
        ),
        ("storage array dense separate", "aligned storage array separate dense"),
        ("storage PNG sparse", "aligned storage png sparse"),
        ("compression rel", "aligned storage array compression rle"),
        ("compression lz4", "aligned storage array compression lz4"),
        (
            "compression wavelet daubechies6 error 1e-3",
            "aligned storage array compression wavelet daubechies error 0.001 taps 6",
        ),
        (
            "compression wavelet daubechies 6",
            "aligned storage array compression wavelet daubechies taps 6",
        ),
    ] {
        let layout = parse(typed).unwrap_or_else(|error| panic!("{typed}: {error}"));
        assert_eq!(layout.to_string(), format!("tiling {printed}"));
        assert_eq!(parse(&layout.to_string()).unwrap(), layout);
    }
}

#[test]
fn errors_point_at_the_word_and_say_what_to_do() {
    for (typed, word, advice) in [
        ("tiling reguler [2]", "reguler", "`regular`"),
        ("tilng regular [2]", "tilng", "`tiling`"),
        ("insert into C values $1 tilng reguler [2]", "tilng", "`tiling`"),
        ("area of intrest [0:1]", "intrest", "`interest`"),
        ("regular [2] tile sise 4", "sise", "`size`"),
        ("regular [2, 0]", "0", "at least 1"),
        ("regular [2,x]", "x", "whole number"),
        ("regular [2,2 tile size 4", "[", "`]`"),
        ("regular [1,1,1,1,1,1,1,1,1]", "[1,1,1,1,1,1,1,1,1]", "limit is 8"),
        ("regular", "", "[512,512]"),
        ("aligned tile size 4kk", "4kk", "unknown unit"),
        ("aligned tile size 0", "0", "at least 1 byte"),
        ("aligned tile size 1.000", "1.000", "no separators"),
        ("aligned tile size 99999999999TB", "99999999999TB", "2^64"),
        ("aligned overlap 1 tile size 4", "tile size", "end of the tiling"),
        ("aligned regular [2]", "regular", "twice"),
        ("directional [0,9,5]", "[0,9,5]", "ascending"),
        ("area of interest [5:1]", "5:1", "lower end first"),
        ("statistic [1] interest threshold 30", "30", "0.3"),
        ("overlap [1,-1]", "-1", "negative"),
        ("index r_index_", "r_index_", "_index`"),
        ("storage zstd", "zstd", "`storage array compression zstd`"),
        ("compression png", "png", "`storage png`"),
        ("compression wavelet har", "har", "`haar`"),
        ("compression zstd levl 3", "levl", "`level`"),
        ("compression zstd level 99 shuffle", "99", "to 22"),
        ("compression zlib error 1 taps 1", "1", "from 2"),
        ("storage png compression lz4", "compression", "twice"),
        ("sparse dense", "dense", "twice"),
    ] {
        let error = parse(typed).unwrap_err();
        let start = typed.rfind(word).unwrap();
        assert_eq!(error.span(), Some(start..start + word.len()), "{typed}: {error}");
        assert!(error.to_string().contains(advice), "{typed}: {error}");
    }
}

#[test]
fn overlap_has_a_margin_per_axis() {
    let margins = |text| parse(text).unwrap().overlap.margins(&"[0:9,0:9]".parse().unwrap());
    assert_eq!(margins("").unwrap(), [0, 0]);
    assert_eq!(margins("overlap 3").unwrap(), [3, 3]);
    assert_eq!(margins("overlap [0,2]").unwrap(), [0, 2]);
    assert!(margins("overlap [2]").unwrap_err().message().contains("axis 1 is missing"));
}

const PIECES: &str = "tiling|regular|aligned|directional|area of interest|statistic|workload|\
    tile size|with subtiling|overlap|index d_index|storage|array|compression|zstd|wavelet|png|\
    daubechies4|level|shuffle|sparse|insert into c values|[2,3]|[*,0:4]|[0,9],[*]|[|]|,|(|\"|'|é|\
    3|4k|-1|0.5|nan|18446744073709551615|[9223372036854775807,1]";

proptest! {
    #![proptest_config(crate::seeded(4000))]

    #[test]
    fn any_text_is_refused_at_a_place_or_survives_printing(
        pieces in prop::collection::vec(prop::sample::select(PIECES.split('|').collect::<Vec<_>>()), 0..5),
        gap in prop::sample::select(vec![" ", " ", "\n", ""]),
    ) {
        let text = pieces.join(gap);
        match parse(&text) {
            Err(error) => prop_assert!(text.get(error.span().unwrap()).is_some()),
            Ok(layout) => {
                prop_assert_eq!(&parse(&layout.to_string()).unwrap(), &layout);
                let domain = "[0:9,0:9]".parse().unwrap();
                if let Ok(tiles) = layout.tiling.tile(&TilingInput::new(domain, 2)) {
                    prop_assert_eq!(tiles.iter().map(|tile| tile.cells()).sum::<u64>(), 100);
                }
            }
        }
    }
}
