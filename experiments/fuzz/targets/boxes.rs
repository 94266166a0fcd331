//! A box that parses prints as text that parses to the same.

use tilelab_engine::{Bounds, Region};

pub fn run(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let domain: Region = "[-9:99,0:9999999999,5:5]".parse().unwrap();
    for bounds in [Bounds::Inclusive, Bounds::HalfOpen] {
        let alone = Region::parse(&text, bounds).map(|region| vec![region]);
        for outcome in [alone, domain.parse_boxes(&text, bounds)] {
            for region in outcome.map_err(|error| error.in_text("f", &text)).unwrap_or_default() {
                assert_eq!(region.to_string().parse::<Region>().unwrap(), region);
            }
        }
    }
}
