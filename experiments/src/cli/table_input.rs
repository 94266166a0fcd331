//! The options of every command that reads delimited text.

use tilelab_engine::text::table::{Decimal, Delimiter, Encoding, TableOptions};

#[derive(Clone, Debug, clap::Args)]
#[group(id = "table_input")]
pub struct Args {
    /// What separates fields, if the file leaves it open: comma, semicolon, tab, pipe or space
    #[arg(long, value_name = "MARK", help_heading = "Text files")]
    delimiter: Option<Delimiter>,
    /// The code page of a file that is not Unicode, such as windows-1251 or shift_jis
    #[arg(long, value_name = "NAME", help_heading = "Text files")]
    encoding: Option<Encoding>,
    /// What marks decimals, if the numbers leave it open: point or comma
    #[arg(long, value_name = "MARK", help_heading = "Text files")]
    decimal: Option<Decimal>,
    /// The columns of a file that has no header, such as id,time,lon,lat
    #[arg(long, value_name = "NAMES", help_heading = "Text files")]
    header: Option<String>,
}

impl Args {
    pub fn options(&self) -> TableOptions {
        let mut options = TableOptions::default();
        options.delimiter = self.delimiter;
        options.encoding = self.encoding;
        options.decimal = self.decimal;
        options.header = self.header.clone();
        options
    }
}
