//! Point landmarks, some of which lie exactly on the other layers and on each other.

use tilelab_engine::{
    Result,
    geometry::{Geometries, Point},
    layer::Layer,
    registry::Strategy,
};

use super::{PARAMETERS, Survey, TextColumns, areas::Theme};
use crate::layer_generators::{
    GenerateLayer, Recipe, dice::Dice, lattice::Side, names::place_name,
};

pub const STRATEGY: Strategy<GenerateLayer> = Strategy::new(
    "tiger-pointlm",
    "named point landmarks, some on nodes, edges and borders",
    generate as GenerateLayer,
)
.with_parameters(PARAMETERS);

const GROUP_ROWS: usize = 50;
/// How many blocks further out each row may lie.
const BLOCKS_PER_ROW: usize = 60;
/// TIGER's feature class codes, each with the end of a name.
const CLASSES: [(&str, &str); 9] = [
    ("C3061", "Ct"),
    ("C3081", "Corner"),
    ("C3022", "Peak"),
    ("K2582", "Cmtry"),
    ("K2451", "Arprt"),
    ("K2543", "Schl"),
    ("K2190", "Park"),
    ("K3544", "Church"),
    ("K1231", "Hosp"),
];

fn generate(recipe: &Recipe) -> Result<Layer> {
    let (survey, rows) = (Survey::new(recipe), Dice::new(recipe.seed, "point landmarks"));
    let mut column = Geometries::default();
    let mut texts = TextColumns::new(["POINTID", "FULLNAME", "MTFCC"]);
    for row in 0..recipe.count {
        let dice = &mut rows.of(row as u64);
        let point = match row % GROUP_ROWS {
            1 => column.coordinates()[row - 1],
            _ => place(&survey, row, dice),
        };
        column.row().point(point).finish()?;
        let (class, kind) = dice.pick(&CLASSES);
        texts.push([&(row + 1).to_string(), &place_name(row, kind), class]);
    }
    let mut layer = Layer::from(column);
    texts.add_to(&mut layer.attributes);
    Ok(layer)
}

fn place(survey: &Survey, row: usize, dice: &mut Dice) -> Point {
    let (lattice, group) = (&survey.lattice, row / GROUP_ROWS);
    let block = survey.early_block(row * BLOCKS_PER_ROW, dice);
    let on = |side: Side, dice: &mut Dice| {
        let mut path = Vec::new();
        survey.walk(side, &mut path);
        dice.pick(&path)
    };
    match row % GROUP_ROWS {
        0 => lattice.inside(Theme::LANDMARKS.anchor(survey, group), dice),
        2 => lattice.inside(Theme::WATER.anchor(survey, group), dice),
        3 => on(Side::north(Theme::LANDMARKS.anchor(survey, group)), dice),
        4 => on(Side::north(Theme::WATER.anchor(survey, group)), dice),
        5..=7 => lattice.node(block),
        8..=10 => on(Side::east(block), dice),
        _ => lattice.inside(block, dice),
    }
}
