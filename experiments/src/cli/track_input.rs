//! The options of every command that reads tracks.

use std::path::Path;

use tilelab_engine::{
    Error, Result,
    text::time::{self, TimeFormat},
    tracks::{self, Interval, Time, TrackOptions, Tracks},
};

use super::table_input;
use crate::console;

#[derive(Clone, Debug, clap::Args)]
#[group(id = "track_input")]
pub struct Args {
    /// The column of object ids, or several with commas between them
    #[arg(long, value_name = "COLUMN", help_heading = "Tracks")]
    object: Option<String>,
    /// The column of times, or DATE,CLOCK if there are two
    #[arg(long, value_name = "COLUMN", help_heading = "Tracks")]
    time: Option<String>,
    /// The column of longitudes or eastings
    #[arg(long, value_name = "COLUMN", help_heading = "Tracks")]
    x: Option<String>,
    /// The column of latitudes or northings
    #[arg(long, value_name = "COLUMN", help_heading = "Tracks")]
    y: Option<String>,
    /// How times are written: dmy, mdy, ymd, s, ms, us, ns, excel, or like "%d/%m/%Y %H:%M"
    #[arg(long, value_name = "FORMAT", help_heading = "Tracks")]
    time_format: Option<TimeFormat>,
    #[command(flatten)]
    pub table: table_input::Args,
}

impl Args {
    /// Reads the tracks, and prints the warnings about them.
    pub fn read(&self, path: &Path) -> Result<Tracks> {
        let mut options = TrackOptions::default();
        options.object = self.object.clone();
        options.time = self.time.clone();
        options.x = self.x.clone();
        options.y = self.y.clone();
        options.time_format = self.time_format.clone();
        options.table = self.table.options();
        let (tracks, warnings) = tracks::read(path, &options)?;
        warnings.iter().for_each(|warning| console::warn(console::printable(warning)));
        Ok(tracks)
    }

    /// The time after an option, spelled as in the file or in any plain way.
    pub fn time(&self, option: &str, text: &str) -> Result<Time> {
        time::parse(text, self.time_format.as_ref()).map_err(|error| error.within(option))
    }

    /// The interval from `--from` to `--to`, with no end where one is left out.
    pub fn interval(&self, from: Option<&str>, to: Option<&str>) -> Result<Interval> {
        let end = |option: &str, text: Option<&str>, open: Time| {
            text.map_or(Ok(open), |text| self.time(option, text))
        };
        let (from, to) = (end("--from", from, Time::MIN)?, end("--to", to, Time::MAX)?);
        if from > to {
            let (from, to) = (time::rfc3339(from), time::rfc3339(to));
            return Err(Error::invalid(format!("--from {from} is after --to {to}"))
                .with_help("give the earlier time first"));
        }
        Ok(Interval { from, to })
    }
}
