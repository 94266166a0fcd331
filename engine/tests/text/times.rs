use proptest::prelude::*;
use tilelab_engine::{
    Result,
    text::time::{self, TimeColumn},
};

use crate::seeded;

fn column(values: &[&str], format: Option<&str>) -> Result<Vec<String>> {
    let mut column = TimeColumn::new(format.map(str::parse).transpose()?);
    values.iter().try_for_each(|value| column.push(value))?;
    Ok(column.finish()?.into_iter().map(|time| time::rfc3339(time).to_string()).collect())
}

#[test]
fn usual_spellings_give_one_time() {
    for text in [
        "2020-12-21T15:04:05Z",
        "2020-12-21 15:04:05",
        "2020-12-21t15:04:05.000z",
        "2020-12-21 10:04:05-05",
        "2020-12-21T20:34:05+05:30",
        "2020-12-21 16:04:05 +0100",
        "2020-12-22T00:04:05+09:00[Asia/Tokyo]",
        "2020-12-21 15:04:05 UTC",
        "2020/12/21 15:04:05",
        "2020:12:21 15:04:05",
        "20201221T150405Z",
        "20201221150405",
        "21.12.2020 15:04:05",
        "21/12/2020, 15:04:05",
        "12/21/2020 3:04:05 PM",
        "12/21/20 15:04:05",
        "21-Dec-20 15:04:05",
        "December 21st, 2020 at 3:04:05pm",
        "Mon, 21 Dec 2020 15:04:05 GMT",
        "Mon Dec 21 15:04:05 +0000 2020",
        "21/Dec/2020:07:04:05 -0800",
        "2020年12月21日 15:04:05",
        "Mon Dec 21 2020 16:04:05 GMT+0100 (Central European Time)",
        "1608563045",
        "1608563045.0",
        "1.608563045e9",
        "1608563045000",
        "1608563045000000",
        "1608563045000000999",
    ] {
        assert_eq!(column(&[text], None).unwrap(), ["2020-12-21T15:04:05Z"], "{text}");
    }
}

#[test]
fn formats_settle_what_values_leave_open() {
    for (text, format, expected) in [
        ("01/02/2024", "dmy", "2024-02-01T00:00:00Z"),
        ("01/02/2024 12:30 AM", "mdy", "2024-01-02T00:30:00Z"),
        ("01/02/03", "ymd", "2001-02-03T00:00:00Z"),
        ("2020120111", "ymd", "2020-12-01T11:00:00Z"),
        ("44186.6278356481", "excel", "2020-12-21T15:04:05Z"),
        ("1500", "ms", "1970-01-01T00:00:01.5Z"),
        ("-0,25", "s", "1969-12-31T23:59:59.75Z"),
        ("01.02.2024 11.30", "%d.%m.%Y %H.%M", "2024-02-01T11:30:00Z"),
        ("2024-032 01 +0100", "%Y-%j %H %z", "2024-02-01T00:00:00Z"),
    ] {
        assert_eq!(column(&[text], Some(format)).unwrap(), [expected], "{text}");
    }
}

#[test]
fn a_later_row_settles_day_and_month() {
    let days = |values| {
        column(values, None).unwrap().iter().map(|t| t[5..10].to_owned()).collect::<Vec<_>>()
    };
    let month_first = ["1/2/2024", "2024-01-02", "1/2/2024", "3/3/2024", "1/13/2024", "4/5/2024"];
    assert_eq!(days(&month_first), ["01-02", "01-02", "01-02", "03-03", "01-13", "04-05"]);
    assert_eq!(days(&["1/2/2024", "13/1/2024", "4/5/2024"]), ["02-01", "01-13", "05-04"]);
}

#[test]
fn what_is_ambiguous_or_impossible_is_refused() {
    for (values, cause) in [
        (&["01/02/2024", "03/02/2024"][..], "either way round"),
        (&["13/01/2024", "01/13/2024"], "different ways round"),
        (&["21/12/20"], "which part"),
        (&["44186.5", "44187"], "spreadsheet's days"),
        (&["2020120111", "2020120117"], "dates with an hour"),
        (&["1608563045", "1608563045000"], "read as seconds"),
        (&["20201221", "20201299"], "read as a date"),
        (&["2023-02-29"], "not a time"),
        (&["2020-12-21 25:00"], "not a time"),
        (&["2020-12-21 11.30"], "not a time"),
        (&["2020-12-21 11-05"], "not a time"),
        (&["2020-12-21 15:04 EST"], "not a time"),
        (&["15:04:05"], "not a time"),
        (&["1e100"], "not a time"),
    ] {
        let error = column(values, None).unwrap_err().to_string();
        assert!(error.contains(cause) && error.contains("--time-format"), "{error}");
    }
}

#[test]
fn one_time_may_ignore_the_format_of_the_file() {
    let format = "ms".parse().unwrap();
    assert_eq!(time::parse("1500", Some(&format)).unwrap(), 1_500_000);
    assert_eq!(time::parse("1970-01-02", Some(&format)).unwrap(), 86_400_000_000);
    assert_eq!(time::parse("30000", None).unwrap(), 30_000_000_000);
    assert!(time::parse("01/02/2024", None).is_err());
}

#[test]
fn databases_have_words_and_dates_for_an_open_end() {
    for text in ["infinity", "9999-12-31", "9999-12-31T23:59:59Z", "12/31/9999", "99991231"] {
        assert_eq!(time::open_end(text), Some(i64::MAX), "{text}");
    }
    assert_eq!(time::open_end("-infinity"), Some(i64::MIN));
    assert_eq!(["2999-12-31", "9999", "soon"].map(time::open_end), [None; 3]);
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn what_jiff_prints_is_read_back(
        time in -60_000_000_000_000_000i64..250_000_000_000_000_000,
        quarters in -56i32..56,
    ) {
        let offset = jiff::tz::Offset::from_seconds(quarters * 900).unwrap();
        let zoned = jiff::ZonedDateTime::new(jiff::Timestamp::from_microsecond(time).unwrap(), offset.to_time_zone());
        for pattern in ["%Y-%m-%dT%H:%M:%S%.f%:z", "%a %d %B %Y %I:%M:%S%.f %p %z"] {
            prop_assert_eq!(time::parse(&zoned.strftime(pattern).to_string(), None).unwrap(), time);
        }
        let second = time - time.rem_euclid(1_000_000);
        prop_assert_eq!(time::parse(&time::rfc3339(second).to_string(), None).unwrap(), second);
    }
}
