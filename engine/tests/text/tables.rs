use std::io::{self, Read, Write};

use proptest::prelude::*;
use tilelab_engine::{
    Result,
    text::{
        self, Decoder,
        number::{Decimal, Numbers},
        table::{MAX_COLUMNS, Table, TableOptions},
    },
};

use crate::{file, seeded};

type Rows = Vec<(usize, String, Option<f64>)>;

fn read_with(bytes: impl AsRef<[u8]>, options: &TableOptions) -> Result<(Rows, Vec<String>)> {
    let mut table = Table::open(file(bytes).path(), options)?;
    let (name, depth) = (table.header().named("name")?, table.header().named("depth")?);
    let mut rows = Vec::new();
    while let Some(row) = table.next_row()? {
        rows.push((row.index(), row.text(name).to_owned(), row.number(depth)?));
    }
    Ok((rows, table.warnings()))
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Rows> {
    Ok(read_with(bytes, &TableOptions::default())?.0)
}

#[test]
fn every_way_to_save_a_table_gives_the_same_rows() {
    let clean = "name,depth\nZoë Müller,-1234.5\nGröße,\n";
    let expected = vec![(0, "Zoë Müller".into(), Some(-1234.5)), (1, "Größe".into(), None)];
    let little: Vec<u8> = clean.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = clean.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    packed.write_all(clean.as_bytes()).unwrap();
    let texts = [
        clean,
        "\u{feff}name,depth\r\nZoë Müller,-1234.5\rGröße,NA\x1a",
        "sep=;\nDepths, 2020;;\n;;\n NAME ;Depth (m);\nZoë Müller;−1.234,5;\n\n  \nGröße;#N/A;\n;;\n",
        "# Source: a, b\nSurvey,\ndepth\tname\n-1\u{a0}234,5\tZoë Müller\n# \"note\n\tGröße\n",
        "```csv\nname | depth\n \"Zoë Müller\" | \"-1,234.5\"\nname|depth\nGröße\0|nan\n```\n",
        "Who,,What,\nname,kind,depth,unit\nZoë Müller,,-1.2345e3,\nGröße,,,m\n",
        "# name,depth\nZoë Müller,-1234.5\nGröße,\n",
    ];
    let encoded = [
        [&b"\xff\xfe"[..], &little].concat(),
        little,
        big,
        packed.finish().unwrap(),
        encoding_rs::WINDOWS_1252.encode(clean).0.into(),
    ];
    for bytes in texts.map(Vec::from).into_iter().chain(encoded) {
        assert_eq!(read(&bytes).unwrap(), expected, "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn a_guessed_code_page_is_named_even_deep_in_a_file_and_can_be_overruled() {
    let text = format!("name,depth\n{}Река Волга у города,1\n", "plain,1\n".repeat(65_530));
    let bytes = encoding_rs::WINDOWS_1251.encode(&text).0;
    let (rows, warnings) = read_with(&bytes, &TableOptions::default()).unwrap();
    assert_eq!(rows[65_530].1, "Река Волга у города");
    assert!(warnings[0].contains("windows-1251") && warnings[0].contains("--encoding"));

    let mut options = TableOptions::default();
    options.encoding = Some("cp1253".parse().unwrap());
    let (rows, warnings) = read_with(b"name,depth\n\xe1,1", &options).unwrap();
    assert_eq!((rows[0].1.as_str(), warnings.len()), ("α", 0));
}

#[test]
fn characters_and_line_ends_survive_the_borders_of_pieces() {
    for padding in 0..9 {
        let text = format!("name,depth{}\r\n{}", " ".repeat(padding), "語é,1\r\n".repeat(30_000));
        let mut table = Table::open(file(text).path(), &TableOptions::default()).unwrap();
        let mut rows = 0;
        while let Some(row) = table.next_row().unwrap() {
            assert_eq!((row.text(0), row.line()), ("語é", rows + 2));
            rows += 1;
        }
        assert_eq!((rows, table.warnings().len()), (30_000, 0));
    }
}

#[test]
fn faults_name_their_line_and_remedy() {
    let wide = format!("name,depth\na,1\n{}", ",".repeat(MAX_COLUMNS));
    for (text, parts) in [
        ("", ["empty", "names the columns"]),
        ("PK\x03\x04", ["workbook", "CSV"]),
        ("name;depth\na;1\nb;1,234\n", [":3:1: a comma", "--decimal"]),
        ("name;depth\na;1,5\nb;1.234\n", [":2:1: a comma", "--decimal"]),
        ("name,depth\n\"a\nb\",1\nc,12 m\n", [":4:3: depth: `12 m`", "no units"]),
        ("name,depth\na,1,5\n", [":2:1: the row has 3 fields", "--delimiter"]),
        ("name,depth\na,1\nb", [":3:1: the row has 1 fields", "one value"]),
        ("name,depth\n\"a,1\nb,2\n", [":2:1: a quoted field", "close"]),
        ("name,depth\n\"a,1\n\"b\",2\n", [":2:1: a quoted field", "close"]),
        ("name,depth;x\na,1;2\n", [":1:1: the fields may be", "--delimiter semicolon"]),
        ("name,Depth,DEPTH\na,1,2\n", ["the same name", "rename"]),
        (&wide, [":3:1: the row has more than", "limit"]),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(parts.iter().all(|part| error.contains(part)), "{error}");
    }
}

#[test]
fn options_and_later_rows_settle_a_comma() {
    assert_eq!(read("name;depth\na;1,234\nb;0,5").unwrap()[0].2, Some(1.234));
    for (decimal, text, number) in [
        (Decimal::Point, "1,234", Some(1234.0)),
        (Decimal::Comma, "1,234", Some(1.234)),
        (Decimal::Comma, "1.234", Some(1234.0)),
        (Decimal::Comma, "1.5", None),
        (Decimal::Point, "12,34", None),
        (Decimal::Point, "−-1", None),
    ] {
        assert_eq!(Numbers::new(Some(decimal)).require(text).ok(), number, "{text}");
    }
}

#[test]
fn one_column_holds_commas_and_huge_fields() {
    let line = format!("LINESTRING({}0 0)", "1.5 2.5,".repeat(300_000));
    let text = format!("WKT\n{line}\n\"\"\n\"{line}\"\n");
    let mut table = Table::open(file(text).path(), &TableOptions::default()).unwrap();
    for expected in [&line, "", &line] {
        assert!(table.next_row().unwrap().unwrap().text(0) == expected);
    }
    assert!(table.next_row().unwrap().is_none());
}

#[test]
fn an_endless_line_is_refused() {
    let open = |start: &'static str| {
        let decoder = Decoder::new("f".as_ref(), start.as_bytes().chain(io::repeat(b'x')), None)?;
        Table::new(decoder, &TableOptions::default(), |_| false)?.next_row().map(drop)
    };
    assert!(open("").unwrap_err().message().contains("first line is longer"));
    assert!(open("a,b\n\"").unwrap_err().message().starts_with("f:2:1: the row is longer"));
}

#[test]
fn a_header_from_the_options_loses_no_row_and_names_what_it_skips() {
    let mut options = TableOptions::default();
    options.header = Some("name, depth".into());
    let expected = vec![(0, "a".to_owned(), Some(1.5)), (1, "b".to_owned(), Some(2.0))];
    for (text, skipped) in [
        ("a,1.5\nb,2", false),
        ("\na;1,5\nb;2\n", false),
        ("a  1.5\nb\t2\n", false),
        ("name,depth\na,1.5\nb,2", false),
        ("Two depths\n# x,y\na,1.5\nb,2", true),
    ] {
        let (rows, warnings) = read_with(text, &options).unwrap();
        assert_eq!(rows, expected, "{text}");
        assert_eq!(warnings.concat().contains("first 2 line(s)"), skipped, "{text}");
    }
    let error = read_with("a,1,x\nb,2,y\n", &options).unwrap_err();
    assert!(error.message().contains("the 2 fields of --header"), "{error}");
    let error = read_with("a;1,5\nb;2,5\n", &options).unwrap_err();
    assert!(error.help().unwrap().contains("--delimiter"), "{error}");
}

#[test]
fn a_header_past_the_limit_on_columns_is_refused_for_that() {
    let error = read(format!("name,depth{}\n", ",c".repeat(MAX_COLUMNS))).unwrap_err();
    assert!(error.message().contains("more than 65536 columns"), "{error}");
}

#[test]
fn a_last_row_that_is_labelled_as_a_total_gets_a_warning() {
    let warnings = |text| read_with(text, &TableOptions::default()).unwrap().1.concat();
    assert!(warnings("name,depth\na,1\nb,2\nTotal:,3\n\n").contains(":4: the last row"));
    assert_eq!(warnings("name,depth\nTotal,1\nb,2\n"), "");
}

#[test]
fn a_file_that_is_parsed_whole_may_have_a_code_page_only_in_comments() {
    assert_eq!(text::read(file(b"a # gr\xf6\xdfe\r\n\x1a").path()).unwrap(), "a # größe\n");
    let error = text::read(file(b"a\nname = 'gr\xf6\xdfe'").path()).unwrap_err();
    assert!(error.message().contains("line 2"));
    let endless = Decoder::new("f".as_ref(), io::repeat(b'a'), None).unwrap();
    let error = text::read_whole(endless, 1 << 20).unwrap_err();
    assert!(error.message().contains("larger than 1 MiB"));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn what_another_writer_wrote_is_read_back(
        rows in prop::collection::vec(["x[a-c,;|\t\"\n é#]{0,6}y", "([0-9\",;]{1,3})?"], 0..6),
        delimiter in prop::sample::select(&b",;\t|"[..]),
    ) {
        let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
        writer.write_record(["a", "b"]).unwrap();
        rows.iter().for_each(|row| writer.write_record(row).unwrap());
        let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();
        let is_header = |header: &text::table::Header| header.has(&["b"]);
        let mut table = Table::from_text("f", text, &TableOptions::default(), is_header).unwrap();
        for expected in &rows {
            let row = table.next_row().unwrap().unwrap();
            prop_assert_eq!(&[row.text(0), row.text(1)], expected);
        }
        prop_assert!(table.next_row().unwrap().is_none());
    }
}
