//! The data sets of a file as variables, with NetCDF-4's names and lengths for their axes.

use std::collections::{HashMap, HashSet};

use hdf5_reader::{Dataset, Hdf5File};

use super::{types, unreadable};
use crate::{
    ErrorKind, Result,
    formats::{
        input::unsigned,
        metadata::Metadata,
        variables::{Variable, leaf},
    },
};

/// Attributes through which the libraries keep track of dimensions.
const BOOKKEEPING: [&str; 4] =
    ["DIMENSION_LABELS", "_Netcdf4Dimid", "_Netcdf4Coordinates", "_nc3_strict"];
/// NetCDF puts this before a variable that has the name of a dimension but is not its coordinate.
const NOT_A_COORDINATE: &str = "_nc4_non_coord_";

struct Entry {
    variable: Variable,
    dataset: Dataset,
    /// For each axis, the address of the data set that stands for its dimension.
    scales: Vec<Option<u64>>,
}

pub(super) struct Catalog {
    pub variables: Vec<Variable>,
    /// The data set of each variable.
    pub datasets: Vec<Dataset>,
    pub is_netcdf: bool,
}

pub(super) fn list(file: &Hdf5File, wanted: Option<&str>) -> Result<Catalog> {
    let mut entries = match (walk(file), wanted) {
        // One data set of an unsupported kind stops the listing, but need not bar the others.
        (Err(error), Some(path)) if error.kind() == ErrorKind::Invalid => {
            let dataset = file.dataset(path).map_err(|_| error)?;
            let address_bytes = usize::from(file.superblock().offset_size);
            vec![entry(path.trim_matches('/').to_owned(), dataset, address_bytes)]
        }
        (entries, _) => entries?,
    };
    name_axes(&mut entries);
    let is_netcdf = entries.iter().any(|e| e.variable.metadata.contains_key("_Netcdf4Dimid"));
    if is_netcdf {
        extend_unlimited_axes(&mut entries);
    }
    entries.retain(|entry| !is_bare_dimension(&entry.variable.metadata));
    for Entry { variable: Variable { metadata, .. }, .. } in &mut entries {
        let of_scale: &[&str] = if is_scale(metadata) { &["CLASS", "NAME"] } else { &[] };
        for key in BOOKKEEPING.iter().chain(of_scale) {
            metadata.remove(*key);
        }
    }
    let (variables, datasets) = entries.into_iter().map(|e| (e.variable, e.dataset)).unzip();
    Ok(Catalog { variables, datasets, is_netcdf })
}

fn walk(file: &Hdf5File) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    let mut pending = vec![(String::new(), file.root_group().map_err(unreadable)?)];
    // Links may form cycles.
    let mut seen = HashSet::new();
    while let Some((prefix, group)) = pending.pop() {
        if !seen.insert(group.address()) {
            continue;
        }
        let (groups, datasets) = group.members().map_err(unreadable)?;
        let path = |name: &str| format!("{prefix}{}", leaf(name).replace(NOT_A_COORDINATE, ""));
        let address_bytes = usize::from(group.offset_size());
        entries.extend(datasets.into_iter().map(|d| entry(path(d.name()), d, address_bytes)));
        pending.extend(groups.into_iter().rev().map(|group| (path(group.name()) + "/", group)));
    }
    Ok(entries)
}

fn entry(name: String, dataset: Dataset, address_bytes: usize) -> Entry {
    let attributes = dataset.attributes();
    let metadata: Metadata =
        attributes.iter().filter_map(|a| Some((a.name.clone(), types::value(a)?))).collect();
    let mut scales = vec![None; dataset.ndim()];
    if let Some(list) = attributes.iter().find(|attribute| attribute.name == "DIMENSION_LIST") {
        // Each axis has a list of addresses, which is stored as a length and a place in a heap.
        for (scale, reference) in scales.iter_mut().zip(list.raw_data.chunks(address_bytes + 8)) {
            let addresses = dataset.resolve_vlen_reference_bytes(reference, address_bytes).ok();
            *scale = addresses.and_then(|bytes| Some(unsigned(bytes.get(..address_bytes)?, false)));
        }
    } else if let Some(first) = scales.first_mut().filter(|_| is_scale(&metadata)) {
        *first = Some(dataset.address());
    }
    let (shape, type_name) = (dataset.shape().to_vec(), types::type_name(dataset.dtype()));
    let variable = Variable { name, shape, type_name, axis_names: Vec::new(), metadata };
    Entry { variable, dataset, scales }
}

/// Names each axis after its label or its dimension, unless one of the variable's has neither.
fn name_axes(entries: &mut [Entry]) {
    let names: HashMap<u64, String> =
        entries.iter().map(|e| (e.dataset.address(), leaf(&e.variable.name).to_owned())).collect();
    for Entry { variable, scales, .. } in entries {
        let labels = variable.metadata.get("DIMENSION_LABELS");
        let name = |(axis, scale): (usize, &Option<u64>)| {
            let label = labels.and_then(|labels| labels.get(axis).unwrap_or(labels).as_str());
            let label = label.filter(|label| !label.is_empty()).map(str::to_owned);
            label.or_else(|| names.get(scale.as_ref()?).cloned())
        };
        let named: Option<_> = scales.iter().enumerate().map(name).collect();
        variable.axis_names = named.unwrap_or_default();
    }
}

/// In NetCDF, an unlimited dimension is as long as the longest variable along it.
fn extend_unlimited_axes(entries: &mut [Entry]) {
    let mut lengths: HashMap<Option<u64>, u64> = HashMap::new();
    for entry in entries.iter() {
        for (scale, &length) in entry.scales.iter().zip(&entry.variable.shape) {
            let longest = lengths.entry(*scale).or_default();
            *longest = length.max(*longest);
        }
    }
    for Entry { variable, dataset, scales } in entries {
        let limits = dataset.max_dims().unwrap_or_default();
        for ((length, scale), &limit) in variable.shape.iter_mut().zip(&*scales).zip(limits) {
            if scale.is_some() && limit == u64::MAX {
                *length = lengths[scale];
            }
        }
    }
}

fn is_scale(metadata: &Metadata) -> bool {
    metadata.get("CLASS").is_some_and(|class| class == "DIMENSION_SCALE")
}

fn is_bare_dimension(metadata: &Metadata) -> bool {
    let name = metadata.get("NAME").and_then(|name| name.as_str()).unwrap_or_default();
    is_scale(metadata) && name.starts_with("This is a netCDF dimension but not a netCDF variable")
}
