//! Area landmarks and water: unions of blocks, whose borders are edges, and blobs that edges cross.
//!
//! Rows come in groups. A group begins with a large area, and the next few rows overlap it, touch
//! it, lie in it and equal each other, so that no relation is left to chance.

use std::collections::HashSet;

use tilelab_engine::{
    Result,
    geometry::{Geometries, Point},
    layer::Layer,
    registry::Strategy,
};

use super::{PARAMETERS, Survey, TextColumns};
use crate::layer_generators::{
    GenerateLayer, Recipe, blob::Blob, dice::Dice, integers, lattice::Place, names::place_name,
};

pub const LANDMARKS: Strategy<GenerateLayer> = Strategy::new(
    "tiger-arealm",
    "area landmarks, from cemeteries to huge parks with holes",
    (|recipe| Theme::LANDMARKS.generate(recipe)) as GenerateLayer,
)
.with_parameters(PARAMETERS);

pub const WATER: Strategy<GenerateLayer> = Strategy::new(
    "tiger-areawater",
    "water, from many small ponds to huge lakes with islands",
    (|recipe| Theme::WATER.generate(recipe)) as GenerateLayer,
)
.with_parameters(PARAMETERS);

/// What tells the two layers apart.
pub(super) struct Theme {
    id_column: &'static str,
    is_water: bool,
    /// TIGER's feature class codes, each with the end of a name.
    classes: &'static [(&'static str, &'static str)],
    named_share: f64,
    group_rows: usize,
    /// How many blocks further out each row may lie.
    blocks_per_row: usize,
    /// The share of rows that are unions of blocks.
    union_share: f64,
    /// The size of the first row, which the next thousands stay below.
    first_blocks: usize,
    /// The chance that a union grows where it last grew, which makes it long and ragged.
    raggedness: f64,
    /// The least corners of a blob, and the index of their Pareto tail.
    corners: (f64, f64),
}

impl Theme {
    pub(super) const LANDMARKS: Self = Self {
        id_column: "AREAID",
        is_water: false,
        classes: &[
            ("K2582", "Cmtry"),
            ("K2180", "Park"),
            ("K2180", "Park"),
            ("K2451", "Arprt"),
            ("K2561", "Golf Crs"),
            ("K2543", "Schl"),
            ("K1231", "Hosp"),
        ],
        named_share: 0.55,
        group_rows: 50,
        blocks_per_row: 200,
        union_share: 0.2,
        first_blocks: 1500,
        raggedness: 0.3,
        corners: (6.0, 0.9),
    };

    pub(super) const WATER: Self = Self {
        id_column: "HYDROID",
        is_water: true,
        classes: &[("H2030", "Lk"), ("H2030", "Lk"), ("H2030", "Pond"), ("H2040", "Reservoir")],
        named_share: 0.05,
        group_rows: 200,
        blocks_per_row: 16,
        union_share: 0.025,
        first_blocks: 400,
        raggedness: 0.9,
        corners: (8.0, 1.6),
    };

    fn dice(&self, survey: &Survey, purpose: &str, row: usize) -> Dice {
        Dice::new(survey.seed, purpose).of(u64::from(self.is_water)).of(row as u64)
    }

    /// A block of a group's first area. The block to its west is not one.
    pub(super) fn anchor(&self, survey: &Survey, group: usize) -> Place {
        let row = group * self.group_rows;
        survey.early_block(row * self.blocks_per_row, &mut self.dice(survey, "anchors", row))
    }

    fn generate(&self, recipe: &Recipe) -> Result<Layer> {
        let survey = Survey::new(recipe);
        let mut column = Geometries::default();
        let mut texts = TextColumns::new([self.id_column, "FULLNAME", "MTFCC"]);
        for row in 0..recipe.count {
            let dice = &mut self.dice(&survey, "areas", row);
            self.add(&survey, row, dice, &mut column)?;
            let (class, kind) = dice.pick(self.classes);
            let is_named = row % self.group_rows == 0 || dice.chance(self.named_share);
            let name = if is_named { place_name(row, kind) } else { String::new() };
            texts.push([&(row + 1).to_string(), &name, class]);
        }
        let areas = integers(column.iter().map(|polygon| polygon.area().round() as i64));
        let none = integers((0..recipe.count).map(|_| 0));
        let (land, water) = if self.is_water { (none, areas) } else { (areas, none) };
        let mut layer = Layer::from(column);
        texts.add_to(&mut layer.attributes);
        layer.attributes.insert("ALAND", land);
        layer.attributes.insert("AWATER", water);
        Ok(layer)
    }

    fn add(
        &self,
        survey: &Survey,
        row: usize,
        dice: &mut Dice,
        column: &mut Geometries,
    ) -> Result<()> {
        let group = row / self.group_rows;
        let other = if self.is_water { Self::LANDMARKS } else { Self::WATER };
        let (own, others) = (self.anchor(survey, group), other.anchor(survey, group));
        let blocks = match row % self.group_rows {
            0 if row == 0 => self.grow(survey, own, self.first_blocks, dice),
            0 => self.grow(survey, own, 4 + self.size(row, dice), dice),
            1 => vec![own, own.moved(-1, 0)],
            2 => vec![own.moved(-1, 0)],
            3 | 4 => vec![own],
            5 => vec![others, others.moved(-1, 0)],
            6 => return add_blob(survey, survey.lattice.inside(others, dice), 12, dice, column),
            7 => return add_blob(survey, survey.lattice.node(own), 12, dice, column),
            _ if dice.chance(self.union_share) => {
                let size = self.size(row, dice);
                // The giants lie near the cities' centres, where the other layers are sure to be.
                let reach = row * self.blocks_per_row / (1 + 16 * (size / self.first_blocks));
                self.grow(survey, survey.early_block(reach, dice), size, dice)
            }
            _ => {
                let block = survey.early_block(row * self.blocks_per_row, dice);
                let corners = (self.corners.0 * dice.pareto(self.corners.1)).min(12_000.0);
                let centre = survey.lattice.inside(block, dice);
                return add_blob(survey, centre, corners as usize, dice, column);
            }
        };
        let members: HashSet<Place> = blocks.iter().copied().collect();
        let has = |block| members.contains(&block);
        survey.lattice.add_region(blocks.into_iter(), has, |side| survey.segments(side), column)
    }

    /// A number of blocks. The larger the layer, the larger its largest areas can be.
    fn size(&self, row: usize, dice: &mut Dice) -> usize {
        let most = self.first_blocks * 3 / 4 + row * self.blocks_per_row / 1000;
        (dice.pareto(0.8) as usize).min(most)
    }

    /// Up to `size` blocks that are joined by their sides, without the one west of `anchor`.
    fn grow(&self, survey: &Survey, anchor: Place, size: usize, dice: &mut Dice) -> Vec<Place> {
        let mut seen = HashSet::from([anchor, anchor.moved(-1, 0)]);
        let (mut blocks, mut frontier) = (Vec::new(), vec![anchor]);
        while blocks.len() < size && !frontier.is_empty() {
            let choices = if dice.chance(self.raggedness) { 3 } else { usize::MAX };
            let back = dice.below(choices.min(frontier.len()));
            let block = frontier.swap_remove(frontier.len() - 1 - back);
            // Some blocks hold out, and become holes.
            if blocks.len() >= 8 && dice.chance(0.02) {
                continue;
            }
            blocks.push(block);
            let inland = block.neighbours().into_iter().filter(|&b| survey.lattice.has_cell(b));
            frontier.extend(inland.filter(|&next| seen.insert(next)));
        }
        blocks
    }
}

/// Up to about 20 corners, it fits inside a block.
fn add_blob(
    survey: &Survey,
    centre: Point,
    corners: usize,
    dice: &mut Dice,
    column: &mut Geometries,
) -> Result<()> {
    let lattice = &survey.lattice;
    let blocks = (0.02 * (corners as f64).powf(0.75)).min(8.0);
    let radius = blocks * lattice.cell_metres();
    let blob = Blob { centre, radius, corners, hole_chance: 0.15 };
    blob.add(&lattice.extent, dice, column)
}
