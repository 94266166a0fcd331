//! Whether two layers' coordinates mean the same.

use super::{Crs, Projection, fits_degrees, is_close, plain};
use crate::{Error, Result, layer::Layer};

/// Refuses two layers whose coordinates cannot be compared, and gives a warning where they may be off.
///
/// Degrees against a projection is refused, as are two clearly different projections. Different
/// datums only get a warning, and a layer whose system is unknown goes with any other.
pub fn check_systems(left: &Layer, right: &Layer) -> Result<Option<String>> {
    let (Some(a), Some(b)) = (&left.crs, &right.crs) else {
        return Ok(warn_of_range(left, right).or_else(|| warn_of_range(right, left)));
    };
    let both = format!("the first layer is in {} and the second in {}", describe(a), describe(b));
    match likeness(a, b) {
        Likeness::Different => {
            Err(Error::invalid(format!("the coordinate systems differ: {both}"))
                .with_help("reproject one layer to the other's system, as `ogr2ogr -t_srs` does"))
        }
        Likeness::Unsure => Ok(Some(format!("{both}; they are taken to be the same system"))),
        Likeness::Same if have_different_datums(a, b) => Ok(Some(format!(
            "the datums differ: {both}; coordinates are compared as they are, and may be metres off"
        ))),
        Likeness::Same => Ok(None),
    }
}

fn describe(crs: &Crs) -> String {
    format!("{crs} [{}]", if crs.is_in_degrees { "degrees" } else { "projected" })
}

fn warn_of_range(known: &Layer, unknown: &Layer) -> Option<String> {
    let crs = known.crs.as_ref().filter(|crs| crs.is_in_degrees)?;
    (!fits_degrees(&unknown.geometries.extent())).then(|| {
        format!(
            "one layer is in {}, but the other's coordinates are too large for degrees",
            describe(crs)
        )
    })
}

enum Likeness {
    /// But perhaps for the datum.
    Same,
    Unsure,
    Different,
}

fn likeness(a: &Crs, b: &Crs) -> Likeness {
    if have_one_code(a, b) || (a.is_in_degrees && b.is_in_degrees) {
        return Likeness::Same;
    }
    let units = a.unit_metres.zip(b.unit_metres);
    if a.is_in_degrees != b.is_in_degrees || units.is_some_and(|(a, b)| !is_close(a, b)) {
        return Likeness::Different;
    }
    let authority = |crs: &Crs| Some(plain(crs.code()?.split_once(':')?.0));
    match (&a.projection, &b.projection) {
        (Some(first), Some(second)) => match compare_projections(first, second) {
            // One name for both suggests one system in two dialects.
            Likeness::Different if has_name(a) && plain(&a.name) == plain(&b.name) => {
                Likeness::Unsure
            }
            Likeness::Unsure
                if authority(a).is_some()
                    && authority(a) == authority(b)
                    && !have_like_parameters(first, second) =>
            {
                Likeness::Different
            }
            likeness => likeness,
        },
        _ if authority(a).is_some() && authority(a) == authority(b) => Likeness::Different,
        _ => Likeness::Unsure,
    }
}

fn has_name(crs: &Crs) -> bool {
    !matches!(&*plain(&crs.name), "" | "unknown" | "unnamed" | "custom")
}

fn have_one_code(a: &Crs, b: &Crs) -> bool {
    a.code().zip(b.code()).is_some_and(|(a, b)| a.eq_ignore_ascii_case(b))
}

fn have_like_parameters(a: &Projection, b: &Projection) -> bool {
    // Dialects leave out or repeat parameters, and differ in which zeros and ones they spell out.
    let covers = |a: &Projection, b: &Projection| {
        let mut telling = b.parameters.iter().filter(|&&value| value != 0.0 && value != 1.0);
        telling.all(|&value| a.parameters.iter().any(|&other| is_close(value, other)))
    };
    covers(a, b) && covers(b, a)
}

fn compare_projections(a: &Projection, b: &Projection) -> Likeness {
    let are_alike = have_like_parameters(a, b);
    match (family(&a.method), family(&b.method)) {
        (Some(a), Some(b)) if a == b && are_alike => Likeness::Same,
        (None, None) if are_alike && plain(&a.method) == plain(&b.method) => Likeness::Same,
        (None, None) => Likeness::Unsure,
        _ => Likeness::Different,
    }
}

/// The kind of projection, for those whose parameters all dialects agree on.
fn family(method: &str) -> Option<&'static str> {
    const FAMILIES: [(&str, Option<&str>); 19] = [
        ("pseudomercator", Some("web")),
        ("auxiliarysphere", Some("web")),
        ("obliquemercator", None),
        ("transversemercator", Some("transverse")),
        ("gauss", Some("transverse")),
        ("mercator", Some("mercator")),
        ("albers", Some("albers")),
        ("lambertconformal", Some("conformal conic")),
        ("lambertconic", Some("conformal conic")),
        ("lambertazimuthal", Some("equal-area azimuthal")),
        ("azimuthalequidistant", Some("equidistant azimuthal")),
        ("stereographic", Some("stereographic")),
        ("equirectangular", Some("equirectangular")),
        ("equidistantcylindrical", Some("equirectangular")),
        ("platecarree", Some("equirectangular")),
        ("equalearth", Some("equal earth")),
        ("mollweide", Some("mollweide")),
        ("robinson", Some("robinson")),
        ("sinusoidal", Some("sinusoidal")),
    ];
    let method = plain(method);
    FAMILIES.iter().find(|(word, _)| method.contains(word))?.1
}

fn have_different_datums(a: &Crs, b: &Crs) -> bool {
    match (&a.datum, &b.datum) {
        _ if have_one_code(a, b) => false,
        (Some(a), Some(b)) => short_datum(a) != short_datum(b),
        _ => a.code.is_some() && b.code.is_some(),
    }
}

/// One spelling for `D_WGS_1984`, `WGS 84` and `World Geodetic System 1984 ensemble`.
fn short_datum(name: &str) -> String {
    const SHORTER: [(&str, &str); 8] = [
        ("ensemble", ""),
        ("datum", ""),
        ("worldgeodeticsystem", "wgs"),
        ("northamerican", "nad"),
        ("europeanterrestrialreferencesystem", "etrs"),
        ("geocentricofaustralia", "gda"),
        ("ordnancesurveyofgreatbritain", "osgb"),
        ("19", ""),
    ];
    let name = plain(name.strip_prefix("D_").unwrap_or(name));
    SHORTER.iter().fold(name, |name, (long, short)| name.replace(long, short))
}
