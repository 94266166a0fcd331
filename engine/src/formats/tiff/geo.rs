//! The metadata of the bands: GeoTIFF's georeferencing, and GDAL's nodata, scale and units.

use super::directory::{Directory, Tag};
use crate::{
    Attribute, Result,
    formats::metadata::{self, Metadata},
};

const PIXEL_SCALE: Tag = Tag(33550, "ModelPixelScale");
const TIEPOINT: Tag = Tag(33922, "ModelTiepoint");
const TRANSFORMATION: Tag = Tag(34264, "ModelTransformation");
const KEY_DIRECTORY: Tag = Tag(34735, "GeoKeyDirectory");
const GDAL_METADATA: Tag = Tag(42112, "GDAL_METADATA");
const GDAL_NODATA: Tag = Tag(42113, "GDAL_NODATA");
/// These are kept under their own names.
const KEPT: [Tag; 9] = [
    super::IMAGE_DESCRIPTION,
    Tag(274, "Orientation"),
    Tag(320, "ColorMap"),
    PIXEL_SCALE,
    TIEPOINT,
    TRANSFORMATION,
    KEY_DIRECTORY,
    Tag(34736, "GeoDoubleParams"),
    Tag(34737, "GeoAsciiParams"),
];

const MODEL_TYPE_KEY: u64 = 1024;
const RASTER_TYPE_KEY: u64 = 1025;
const GEOGRAPHIC_CRS_KEY: u64 = 2048;
const PROJECTED_CRS_KEY: u64 = 3072;
const USER_DEFINED: u64 = 32767;

pub(super) fn describe(tags: &Directory<'_>, bands: &mut [Attribute]) -> Result<()> {
    let mut shared = georeferencing(tags)?;
    for tag in KEPT {
        shared.extend(tags.value(tag)?.map(|value| (tag.1.to_owned(), value)));
    }
    shared.extend(tags.value(GDAL_NODATA)?.map(|nodata| ("_FillValue".to_owned(), nodata)));
    let mut per_band = vec![shared; bands.len()];
    for Item { name, band, text } in items(&tags.text(GDAL_METADATA)?) {
        let number = || text.trim().parse().map_or_else(|_| text.as_str().into(), metadata::float);
        let (key, value) = match name.as_str() {
            "scale" => ("scale_factor", number()),
            "offset" => ("add_offset", number()),
            "unittype" => ("units", text.into()),
            name => (name, text.into()),
        };
        let (first, count) = band.map_or((0, bands.len()), |band| (band, 1));
        for metadata in per_band.iter_mut().skip(first).take(count) {
            metadata.entry(key.to_owned()).or_insert_with(|| value.clone());
        }
    }
    bands.iter_mut().zip(per_band).for_each(|(band, found)| metadata::describe(band, found));
    Ok(())
}

/// The `crs`, if it has an EPSG code, and the `geotransform` in GDAL's order.
fn georeferencing(tags: &Directory<'_>) -> Result<Metadata> {
    let keys = tags.integers(KEY_DIRECTORY)?;
    // After a header, each key has four numbers: its own, 0 if the value follows, a count, a value.
    let key = |id| keys.chunks_exact(4).skip(1).find(|key| key[..2] == [id, 0]).map(|key| key[3]);
    let crs = match key(MODEL_TYPE_KEY) {
        Some(2) => key(GEOGRAPHIC_CRS_KEY),
        _ => key(PROJECTED_CRS_KEY),
    };
    let mut found = Metadata::new();
    if let Some(code @ 1..USER_DEFINED) = crs {
        found.insert("crs".into(), format!("EPSG:{code}").into());
    }
    let (matrix, scale) = (tags.doubles(TRANSFORMATION)?, tags.doubles(PIXEL_SCALE)?);
    let [x, xx, xy, y, yx, yy] = match (&matrix[..], &scale[..], &tags.doubles(TIEPOINT)?[..]) {
        (&[xx, xy, _, x, yx, yy, _, y, ..], ..) => [x, xx, xy, y, yx, yy],
        (_, &[dx, dy, ..], &[i, j, _, x, y, _]) => [x - i * dx, dx, 0.0, y + j * dy, 0.0, -dy],
        _ => return Ok(found),
    };
    // A geotransform places the corner of the first pixel, even if the file places its centre.
    let shift = if key(RASTER_TYPE_KEY) == Some(2) { 0.5 } else { 0.0 };
    let transform = [x - shift * (xx + xy), xx, xy, y - shift * (yx + yy), yx, yy];
    found.insert("geotransform".into(), transform.map(metadata::float).into());
    Ok(found)
}

struct Item {
    /// Its role, if it has one.
    name: String,
    band: Option<usize>,
    text: String,
}

/// The elements like `<Item name="SCALE" sample="0" role="scale">0.1</Item>`.
fn items(xml: &str) -> impl Iterator<Item = Item> {
    xml.split("<Item").skip(1).filter_map(|element| {
        let (attributes, text) = element.split_once("</Item>")?.0.split_once('>')?;
        let attribute = |name| attributes.split_once(&format!(" {name}=\""))?.1.split('"').next();
        let name = unescape(attribute("role").or_else(|| attribute("name"))?);
        let band = attribute("sample").and_then(|band| band.parse().ok());
        // GDAL escapes the text once as a value and again as XML.
        Some(Item { name, band, text: unescape(&unescape(text)) })
    })
}

fn unescape(text: &str) -> String {
    let entities = [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&amp;", "&")];
    entities.iter().fold(text.to_owned(), |text, (entity, plain)| text.replace(entity, plain))
}
