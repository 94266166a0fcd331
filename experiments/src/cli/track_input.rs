//! The options of every command that reads tracks.

use std::path::Path;

use tilelab_engine::{
    Result,
    text::time::TimeFormat,
    tracks::{self, Interval, TrackOptions, Tracks},
};

use super::table_input;
use crate::{console, timeline::Timeline};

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
    pub fn read(&self, path: &Path) -> Result<(Tracks, Timeline)> {
        let mut options = TrackOptions::default();
        options.object = self.object.clone();
        options.time = self.time.clone();
        options.x = self.x.clone();
        options.y = self.y.clone();
        options.time_format = self.time_format.clone();
        options.table = self.table.options();
        let (tracks, format, warnings) = tracks::read_with_time_format(path, &options)?;
        warnings.iter().for_each(|warning| console::warn(console::printable(warning)));
        let span = tracks.span();
        Ok((tracks, Timeline { format, span }))
    }

    /// The timeline of fixes that come with no header.
    pub fn timeline(&self, span: Option<Interval>) -> Timeline {
        Timeline { format: self.time_format.clone(), span }
    }
}
