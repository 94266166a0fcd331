//! A layer as fences: its lifespans, and whether it goes with the tracks.

use tilelab_engine::{
    Error, Result,
    geometry::{Geometries, Point, Rect},
    layer::Layer,
    text::{
        is_missing,
        time::{TimeColumn, TimeFormat, open_end, rfc3339},
    },
    tracks::{Interval, Time, Tracks},
};
use tilelab_indexes::geofence::Fences;

use crate::units::counted;

/// Longitudes may also run from 0 to 360.
const DEGREES: Rect = Rect::new(-180.0, -90.0, 360.0, 90.0);

/// The columns of each row's first and last time. Without one, that end is open.
#[derive(Default)]
pub struct LifespanColumns {
    pub from: Option<String>,
    pub to: Option<String>,
    pub format: Option<TimeFormat>,
}

pub struct FenceLayer {
    pub polygons: Geometries,
    pub lifespans: Option<Vec<Interval>>,
}

impl FenceLayer {
    /// The fences of a layer that is to be joined with `tracks`, and what the user should know.
    pub fn new(
        layer: Layer,
        columns: &LifespanColumns,
        tracks: &Tracks,
    ) -> Result<(Self, Vec<String>)> {
        let mut warnings = Vec::from_iter(check_place(&layer, tracks)?);
        warnings.extend(check_types(&layer.geometries));
        let lifespans = columns.are_named().then(|| columns.read(&layer, &mut warnings));
        Ok((Self { lifespans: lifespans.transpose()?, polygons: layer.geometries }, warnings))
    }

    pub fn fences(&self) -> Result<Fences<'_>> {
        let fences = Fences::new(&self.polygons);
        self.lifespans.as_ref().map_or(Ok(fences), |lifespans| fences.with_lifespans(lifespans))
    }
}

impl LifespanColumns {
    pub fn are_named(&self) -> bool {
        self.from.is_some() || self.to.is_some()
    }

    /// Both columns are read as one, so that a date in either can settle the order of day and month.
    fn read(&self, layer: &Layer, warnings: &mut Vec<String>) -> Result<Vec<Interval>> {
        let own_option = |text: &str| text.replace("--time-format", "--valid-format");
        let reworded = |error: Error| match error.help().map(own_option) {
            Some(help) => error.with_help(help),
            None => error,
        };
        let rows = layer.geometries.len();
        let (mut times, mut places) = (TimeColumn::new(self.format.clone()), Vec::new());
        for (is_end, name) in [(false, &self.from), (true, &self.to)] {
            // An empty layer may not know its columns.
            let Some(name) = name.as_ref().filter(|_| rows > 0) else { continue };
            let values = layer.attributes.get(name)?;
            let open = if is_end { Time::MAX } else { Time::MIN };
            for row in 0..rows {
                let text = values.text(row);
                if !is_missing(text.trim()) && open_end(&text) != Some(open) {
                    let locate =
                        |error| reworded(error).within(format_args!("row {row}, `{name}`"));
                    times.push(text.trim()).map_err(locate)?;
                    places.push((row, is_end));
                }
            }
        }
        warnings.extend(times.warning().as_deref().map(own_option));
        let mut lifespans = vec![Interval::ALWAYS; rows];
        for ((row, is_end), time) in places.into_iter().zip(times.finish().map_err(reworded)?) {
            let lifespan = &mut lifespans[row];
            *(if is_end { &mut lifespan.to } else { &mut lifespan.from }) = time;
            if lifespan.to < lifespan.from {
                let (from, to) = (rfc3339(lifespan.from), rfc3339(lifespan.to));
                return Err(Error::invalid(format!(
                    "row {row} ends at {to}, before it begins at {from}"
                ))
                .with_help("correct it, or name the columns the other way round"));
            }
        }
        Ok(lifespans)
    }
}

/// Warns of rows that have only lines or points.
fn check_types(rows: &Geometries) -> Option<String> {
    let mut others = rows.iter().filter(|row| row.dimension().is_some_and(|highest| highest < 2));
    let (first, count) = (others.next()?.row(), counted(1 + others.count(), "row"));
    Some(format!(
        "there is no polygon in {count}, the first being row {first}: a line or point holds only the fixes exactly on it"
    ))
}

/// Refuses degrees against a projection, and warns if the two lie apart. Files of fixes name no
/// system, so their numbers must tell.
fn check_place(layer: &Layer, tracks: &Tracks) -> Result<Option<String>> {
    let (extent, positions) =
        (layer.geometries.extent(), || tracks.iter().flat_map(|t| t.positions));
    if extent.is_empty() || tracks.fixes() == 0 {
        return Ok(None);
    }
    // A few wild fixes, such as AIS's 181° and 91° for "unknown", decide nothing.
    let nearly_all = |test: &dyn Fn(Point) -> bool| {
        positions().filter(|&&at| !test(at)).nth(tracks.fixes() / 20).is_none()
    };
    let is_small = DEGREES.grown(1.0).covers(&extent);
    let mismatch = layer.crs.as_ref().and_then(|crs| match (crs.is_in_degrees(), is_small) {
        (false, false) if nearly_all(&|at| DEGREES.contains(at)) => {
            Some(format!("the polygons are projected, in {crs}, but the fixes are in degrees"))
        }
        (true, true) if nearly_all(&|at| at.x.abs().max(at.y.abs()) > 1000.0) => {
            Some(format!("the polygons are in degrees, in {crs}, but the fixes are projected"))
        }
        _ => None,
    });
    if let Some(message) = mismatch {
        return Err(Error::invalid(message).with_help(
            "reproject the polygons to the fixes' system, as `ogr2ogr -t_srs` does; if the two do agree, give --ignore-crs",
        ));
    }
    let apart = "no fix lies in the box of the polygons: check that both are in one coordinate system, and which columns are x and y";
    Ok((!positions().any(|&at| extent.contains(at))).then(|| apart.into()))
}
