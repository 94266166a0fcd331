//! A drainage network that flows to the west, with canals that branch off and join again.

use tilelab_engine::{
    Result,
    geometry::Geometries,
    layer::{Layer, Values},
    registry::{Parameter, Strategy},
};

use super::{
    GenerateLayer, Recipe,
    dice::Dice,
    integers,
    lattice::{Lattice, Place, Side},
    names::place_name,
    recipe::{COUNT, EXTENT, SEED},
};

pub const STRATEGY: Strategy<GenerateLayer> = Strategy::new(
    "rivers",
    "a directed network without cycles, whose lines run downstream and share their ends",
    generate as GenerateLayer,
)
.with_parameters(&[COUNT, SEED, EXTENT, Parameter::new("vertices", "20", "the mean for a line")]);

/// The share of lines that are the second way out of a node.
const CANAL_SHARE: f64 = 0.1;
/// The chance that a basin ends between two nodes of a column.
const DIVIDE_CHANCE: f64 = 0.4;

struct Reach {
    from: Place,
    to: Place,
    is_canal: bool,
}

fn generate(recipe: &Recipe) -> Result<Layer> {
    let dice = Dice::new(recipe.seed, "rivers");
    let (lattice, reaches) = network(recipe, dice);
    let mean_segments = f64::from(recipe.vertices.unwrap_or(20) - 1);
    let (mut column, mut path) = (Geometries::default(), Vec::new());
    for &Reach { from, to, .. } in &reaches {
        lattice.walk(from, to, lattice.segments(Side::between(from, to), mean_segments), &mut path);
        column.row().line(path.drain(..)).finish()?;
    }
    let mut layer = Layer::from(column);
    let each = |value: &dyn Fn(&Reach) -> i64| integers(reaches.iter().map(value));
    let name = |reach: &Reach| {
        place_name(reach.to.y as usize, if reach.is_canal { "Canal" } else { "Creek" })
    };
    layer.attributes.insert("COMID", integers(1..=reaches.len() as i64));
    layer.attributes.insert("GNIS_NAME", Values::Text(reaches.iter().map(name).collect()));
    layer.attributes.insert("FromNode", each(&|reach| lattice.node_number(reach.from)));
    layer.attributes.insert("ToNode", each(&|reach| lattice.node_number(reach.to)));
    layer.attributes.insert("Divergence", each(&|reach| if reach.is_canal { 2 } else { 0 }));
    Ok(layer)
}

/// Exactly `count` reaches: one from every node off the coast, and canals for the rest.
fn network(recipe: &Recipe, dice: Dice) -> (Lattice, Vec<Reach>) {
    let nodes = (1.0 - CANAL_SHARE) * recipe.count as f64;
    let rows = Lattice::with_cells(nodes as usize, recipe.extent, dice).rows;
    let mut columns = (nodes as i32 / (rows + 1)).max(1);
    loop {
        let mut dice = dice.of(0);
        let (mut reaches, mut canals) = (Vec::new(), Vec::new());
        (1..=columns).for_each(|x| drain_column(x, rows, &mut dice, &mut reaches, &mut canals));
        while reaches.len() < recipe.count && !canals.is_empty() {
            reaches.push(canals.swap_remove(dice.below(canals.len())));
        }
        if reaches.len() >= recipe.count {
            reaches.truncate(recipe.count);
            reaches.sort_by_key(|reach| reach.from);
            return (Lattice::new(columns, rows, recipe.extent, dice.of(1)), reaches);
        }
        columns += 1 + columns / 16;
    }
}

/// Cuts a column of nodes into basins, each of which drains to one outlet, and that to the west.
fn drain_column(
    x: i32,
    last_y: i32,
    dice: &mut Dice,
    reaches: &mut Vec<Reach>,
    canals: &mut Vec<Reach>,
) {
    let mut south = 0;
    while south <= last_y {
        let north = (south..last_y).find(|_| dice.chance(DIVIDE_CHANCE)).unwrap_or(last_y);
        let outlet = south + dice.below((north - south + 1) as usize) as i32;
        for y in south..=north {
            let from = Place { x, y };
            let west = from.moved(-1, 0);
            if y == outlet {
                reaches.push(Reach { from, to: west, is_canal: false });
            } else {
                let to = from.moved(0, (outlet - y).signum());
                reaches.push(Reach { from, to, is_canal: false });
                canals.push(Reach { from, to: west, is_canal: true });
            }
        }
        south = north + 1;
    }
}
