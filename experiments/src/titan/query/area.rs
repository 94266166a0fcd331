//! A region between two meridians and two parallels.

use std::ops::RangeInclusive;

use tilelab_engine::Result;
use tilelab_indexes::globe::Window;

use crate::settings::Setting;

/// In degrees. It reaches eastwards from `west`, over the date line if need be.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub struct Area {
    pub west: f64,
    pub width: f64,
    pub south: f64,
    pub north: f64,
}

impl Area {
    /// From a table's `longitude` and `latitude`. One that is left out is the whole range.
    pub fn read(table: &Setting) -> Result<Self> {
        let mut area = Self { west: -180.0, width: 360.0, south: -90.0, north: 90.0 };
        if let Some(setting) = table.get("longitude") {
            let [west, east] = read_pair(setting, "[-18, 52]", -180.0..=180.0)?;
            (area.west, area.width) = (west, east - west + if east < west { 360.0 } else { 0.0 });
            if area.width == 0.0 {
                let help = "give the western and then the eastern edge; [-180, 180] is all";
                return Err(setting.error("this range of longitude has no width", help));
            }
        }
        if let Some(setting) = table.get("latitude") {
            [area.south, area.north] = read_pair(setting, "[-35, 37]", -90.0..=90.0)?;
            if area.south >= area.north {
                let help = "give the southern and then the northern edge";
                return Err(setting.error("this range of latitude is empty", help));
            }
        }
        Ok(area)
    }

    pub fn window(&self) -> Window {
        let latitudes = [self.south, self.north].map(|latitude| latitude.clamp(-90.0, 90.0));
        Window::new([self.west, self.west + self.width], latitudes).expect("an area is not empty")
    }
}

pub(super) fn read_pair(
    setting: &Setting,
    example: &str,
    range: RangeInclusive<f64>,
) -> Result<[f64; 2]> {
    let (key, least, most) = (setting.key(), range.start(), range.end());
    let help = format!("for example, {key} = {example}");
    let [first, second] = setting.items()? else {
        return Err(setting.error(format!("`{key}` must be two numbers"), help));
    };
    let limit = if *most == f64::MAX { "up".into() } else { format!("to {most}") };
    let number = |item: &Setting| {
        let wrong = || item.error(format!("`{key}` takes numbers from {least} {limit}"), &help);
        item.to_json().as_f64().filter(|number| range.contains(number)).ok_or_else(wrong)
    };
    Ok([number(first)?, number(second)?])
}
