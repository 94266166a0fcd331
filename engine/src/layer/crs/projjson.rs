//! Systems in PROJJSON, and in the `crs` member of the GeoJSON of 2008.

use serde_json::Value;

use super::{Crs, Projection, code};
use crate::geometry::Rect;

pub(super) fn parse(json: &Value, extent: &Rect) -> Option<Crs> {
    let name = json["name"].as_str().unwrap_or_default().to_owned();
    let crs = Crs { name, code: id(&json["id"]), ..Crs::default() };
    match json["type"].as_str().unwrap_or_default() {
        "GeographicCRS" | "GeodeticCRS" => {
            Some(Crs { is_in_degrees: true, datum: datum(json), ..crs })
        }
        "ProjectedCRS" => {
            let unit = &json["coordinate_system"]["axis"][0]["unit"];
            Some(Crs {
                datum: datum(&json["base_crs"]),
                unit_metres: unit["conversion_factor"]
                    .as_f64()
                    .or((unit == "metre").then_some(1.0)),
                projection: projection(&json["conversion"]),
                ..crs
            })
        }
        "CompoundCRS" => parse(&json["components"][0], extent),
        "BoundCRS" => parse(&json["source_crs"], extent),
        "name" => Crs::parse(json["properties"]["name"].as_str()?, extent),
        "EPSG" => code::parse(&format!("EPSG:{}", text(&json["properties"]["code"])), extent),
        _ => code::parse(&crs.code?, extent),
    }
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), Into::into)
}

fn id(id: &Value) -> Option<String> {
    Some(format!("{}:{}", id["authority"].as_str()?, text(&id["code"])))
}

fn datum(system: &Value) -> Option<String> {
    system["datum"]["name"].as_str().or(system["datum_ensemble"]["name"].as_str()).map(Into::into)
}

fn projection(conversion: &Value) -> Option<Projection> {
    let parameters = conversion["parameters"].as_array()?.iter();
    Some(Projection {
        method: conversion["method"]["name"].as_str()?.into(),
        parameters: parameters.filter_map(|parameter| parameter["value"].as_f64()).collect(),
    })
}
