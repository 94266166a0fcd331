//! `tilelab compute`

mod deliver;

use std::path::PathBuf;

use tilelab_engine::{
    ArraySource, Error, Result, Schema,
    operator::{Aggregate, Bands, Collapse, Input, Regrid, Statistic, Window},
    registry::unknown,
    store::{ReadOptions, Store},
};

use super::{Output, info::warn_if_lossy};
use crate::{Registry, console};
use deliver::Destination;

/// Compute statistics, windows, a new grid or band arithmetic from a store
#[derive(clap::Args)]
pub struct Args {
    /// A store's folder, as `tilelab import` makes it
    store: PathBuf,
    #[command(subcommand)]
    operator: Operator,
}

#[derive(clap::Subcommand)]
#[command(subcommand_value_name = "OPERATOR", subcommand_help_heading = "Operators")]
enum Operator {
    /// Statistics of the whole box, or along some axes
    Aggregate {
        /// The axes to reduce, by name or by number from 0 [default: all]
        #[arg(long, value_name = "AXES", value_delimiter = ',')]
        along: Vec<String>,
        #[command(flatten)]
        wanted: Wanted,
        #[command(flatten)]
        common: Common,
    },
    /// Statistics of the cells around each cell
    Window {
        /// How far the window reaches on each axis, such as 0,2,2; one number is for every axis
        #[arg(long, value_name = "CELLS", value_delimiter = ',', required = true)]
        radius: Vec<u64>,
        #[command(flatten)]
        wanted: Wanted,
        #[command(flatten)]
        common: Common,
    },
    /// Statistics on a grid of another spacing
    Regrid {
        /// How cells collapse on each axis, such as 1,4,4 or 1,10:3,10:3; one is for every axis
        #[arg(long, value_name = "RATIOS", value_delimiter = ',', required = true)]
        collapse: Vec<Collapse>,
        #[command(flatten)]
        wanted: Wanted,
        #[command(flatten)]
        common: Common,
    },
    /// Arithmetic on each cell's attributes
    Bands {
        /// Such as "ndvi = (band4 - band3) / (band4 + band3)"; each gives an attribute
        #[arg(value_name = "[NAME =] EXPRESSION", required = true)]
        expressions: Vec<String>,
        #[command(flatten)]
        common: Common,
    },
}

#[derive(clap::Args)]
struct Wanted {
    /// Any of count, sum, mean, min, max and std [default: all if the whole box is aggregated, else mean]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    statistic: Vec<Statistic>,
    /// An attribute to work on; give it once for each [default: all]
    #[arg(long, value_name = "NAME")]
    attribute: Vec<String>,
}

#[derive(clap::Args)]
struct Common {
    /// Use only these cells, such as [0:9,*,5], with both ends included [default: the whole array]
    #[arg(long = "box", value_name = "BOX")]
    region: Option<String>,
    #[command(flatten)]
    destination: Destination,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let (Operator::Aggregate { common, .. }
        | Operator::Window { common, .. }
        | Operator::Regrid { common, .. }
        | Operator::Bands { common, .. }) = &self.operator;
        let store = Store::open(&self.store, &registry.codecs)?;
        let index = registry.tile_index(&store.catalog().design().index, store.tiles())?;
        let reader = store.reader(index.clone(), &ReadOptions::default())?;
        let bounds = &common.destination.layout.bounds;
        let region = bounds.region(common.region.as_deref(), &store.schema().domain)?;
        let input =
            Input::new(&reader).with_tiles(store.tiles().clone(), index)?.within(&region)?;
        let result = self.operator.apply(&input)?;
        warn_if_packed(store.schema());
        common.destination.deliver(&*result, warn_if_lossy(&store, registry)?, registry, out)
    }
}

impl Operator {
    fn apply<'a>(&self, input: &Input<'a>) -> Result<Box<dyn ArraySource + 'a>> {
        let (schema, mean) = (input.schema(), &[Statistic::Mean]);
        Ok(match self {
            Self::Aggregate { along, wanted, .. } if along.is_empty() => {
                let axes = Vec::from_iter(0..schema.domain.rank());
                Box::new(Aggregate::new(input, &wanted.list(schema, Statistic::ALL)?, &axes)?)
            }
            Self::Aggregate { along, wanted, .. } => {
                let axes =
                    along.iter().map(|name| axis(schema, name)).collect::<Result<Vec<_>>>()?;
                Box::new(Aggregate::new(input, &wanted.list(schema, mean)?, &axes)?)
            }
            Self::Window { radius, wanted, .. } => {
                let (wanted, radius) = (wanted.list(schema, mean)?, per_axis(radius, schema));
                Box::new(input.apply(Window::new(schema, &wanted, &radius)?))
            }
            Self::Regrid { collapse, wanted, .. } => {
                let (wanted, collapse) = (wanted.list(schema, mean)?, per_axis(collapse, schema));
                Box::new(input.apply(Regrid::new(schema, &wanted, &collapse)?))
            }
            Self::Bands { expressions, .. } => {
                let named: Vec<_> =
                    expressions.iter().map(|text| name_and_expression(text)).collect();
                if named.iter().filter(|(name, _)| *name == UNNAMED).count() > 1 {
                    return Err(Error::invalid("several expressions have no name of their own")
                        .with_help("write each as \"NAME = EXPRESSION\""));
                }
                Box::new(input.apply(Bands::new(schema, &named)?))
            }
        })
    }
}

impl Wanted {
    fn list(&self, schema: &Schema, default: &[Statistic]) -> Result<Vec<(usize, Statistic)>> {
        let statistics = if self.statistic.is_empty() { default } else { &self.statistic };
        let is_scalar = |&it: &usize| !schema.attributes[it].variable_length;
        let attributes: Vec<usize> = match &self.attribute[..] {
            [] => (0..schema.attributes.len()).filter(is_scalar).collect(),
            names => names.iter().map(|name| schema.attribute(name)).collect::<Result<_>>()?,
        };
        let of = |attribute| statistics.iter().map(move |&statistic| (attribute, statistic));
        Ok(attributes.into_iter().flat_map(of).collect())
    }
}

fn axis(schema: &Schema, name: &str) -> Result<usize> {
    let (name, names) = (name.trim(), || schema.axis_names.iter().map(String::as_str));
    names().position(|known| known == name).or(name.parse().ok()).ok_or_else(|| {
        let error = unknown("axis", name, names());
        match error.help() {
            Some(_) => error,
            None => error.with_help("the axes have no names: give their numbers, from 0"),
        }
    })
}

fn per_axis<T: Copy>(given: &[T], schema: &Schema) -> Vec<T> {
    given.repeat(if given.len() == 1 { schema.domain.rank() } else { 1 })
}

const UNNAMED: &str = "result";

fn name_and_expression(text: &str) -> (&str, &str) {
    let is_name =
        |name: &str| !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    match text.split_once('=') {
        Some((name, rest)) if is_name(name.trim()) && !rest.starts_with('=') => {
            (name.trim(), rest.trim())
        }
        _ => (UNNAMED, text),
    }
}

fn warn_if_packed(schema: &Schema) {
    for attribute in &schema.attributes {
        let (scale, offset) = (attribute.scale.unwrap_or(1.0), attribute.offset.unwrap_or(0.0));
        if (scale, offset) != (1.0, 0.0) {
            let name = console::printable(&attribute.name);
            console::warn(format_args!(
                "operators use the raw values of `{name}`; its physical value is raw * {scale} + {offset}"
            ));
        }
    }
}
