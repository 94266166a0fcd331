//! `tilelab list`

use std::fmt::Write;

use serde_json::{Value as Json, json};
use tilelab_engine::{
    Result,
    registry::{Family, Strategy, unknown},
};

use super::Output;
use crate::{Registry, devices};

/// List strategies, devices and studies, with their parameters and defaults
#[derive(clap::Args)]
pub struct Args {
    /// Only this family, such as tiling, backend or study
    family: Option<String>,
}

/// A family without the means to make its members.
fn described<M>(family: &Family<M>) -> Family<()> {
    let describe = |member: &Strategy<M>| {
        Strategy::new(member.name, member.summary, ())
            .citing(member.citation)
            .with_parameters(member.parameters)
    };
    Family::new(family.name(), family.iter().map(describe))
}

pub(super) fn families(registry: &Registry) -> Vec<Family<()>> {
    let mut backends = described(&registry.backends);
    backends.register(Strategy::new(
        "sim:DEVICE",
        "a simulated farm of a device, or of a .toml or .diskspecs file",
        (),
    ));
    vec![
        described(&registry.kinds),
        described(&registry.studies),
        described(&registry.generators),
        described(&crate::layer_generators::layer_generators()),
        described(&crate::placement::block_generators()),
        described(&registry.tilings),
        described(&registry.codecs),
        described(&registry.tile_indexes),
        described(&registry.spatial_indexes),
        described(&registry.joins),
        described(&registry.refiners),
        described(&registry.partitioners),
        described(&registry.track_joins),
        described(&registry.schedulers),
        described(&registry.declusterings),
        described(&registry.clusterings),
        described(&registry.evictions),
        described(&registry.moving_indexes),
        described(&tilelab_indexes::moving::balancings()),
        described(&tilelab_engine::tracks::table_layouts()),
        backends,
        described(&tilelab_sim::queue_policies()),
        Family::new(
            "device",
            devices::PRESETS.iter().map(|(name, summary, _)| Strategy::new(name, summary, ())),
        ),
    ]
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let mut families = families(registry);
        if let Some(wanted) = &self.family {
            let names: Vec<_> = families.iter().map(Family::name).collect();
            let is_wanted = |name: &str| {
                let forms = [
                    name.into(),
                    format!("{name}s"),
                    format!("{name}es"),
                    format!("{name}ing"),
                    name.replace('y', "ies"),
                ];
                forms.iter().any(|form: &String| form.eq_ignore_ascii_case(wanted))
            };
            families.retain(|family| is_wanted(family.name()));
            if families.is_empty() {
                return Err(unknown("family", wanted, names));
            }
        }
        let json: Json = families
            .iter()
            .map(|family| (family.name(), json!(family.iter().collect::<Vec<_>>())))
            .collect();
        out.print(&json, &families.iter().map(text).collect::<Vec<_>>().join("\n"))
    }
}

fn text(family: &Family<()>) -> String {
    let width = family.iter().map(|member| member.name.len()).max().unwrap_or(0);
    let mut text = format!("{}\n", family.name());
    let mut line = |name: &str, rest: &str| {
        writeln!(text, "  {name:width$}  {rest}").expect("a string takes any text")
    };
    for member in family.iter() {
        line(member.name, member.summary);
        if !member.citation.is_empty() {
            line("", &format!("({})", member.citation));
        }
        for parameter in member.parameters {
            let default = if parameter.default.is_empty() {
                String::new()
            } else {
                format!(" = {}", parameter.default)
            };
            line("", &format!("  {}{default}: {}", parameter.name, parameter.summary));
        }
    }
    text
}
