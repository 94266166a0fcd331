//! Streets, streams and boundaries that meet at nodes, and power lines that cross them.

use tilelab_engine::{
    Result,
    geometry::{Geometries, Point},
    layer::Layer,
    registry::Strategy,
};

use super::{PARAMETERS, SEGMENTS_PER_SIDE, Survey, TOWNSHIP, TextColumns, areas::Theme};
use crate::layer_generators::{
    GenerateLayer, Recipe,
    dice::Dice,
    integers,
    lattice::{Place, Side},
    names::place_name,
};

pub const STRATEGY: Strategy<GenerateLayer> = Strategy::new(
    "tiger-edges",
    "streets with names, address ranges and ZIP codes, streams, and lines that cross them",
    generate as GenerateLayer,
)
.with_parameters(PARAMETERS);

/// Blocks along the side of a ZIP code's area.
const DISTRICT: i32 = 32;
const SIDE_CHANCE: f64 = 0.88;
const POWER_LINE_CHANCE: f64 = 0.02;

enum Edge {
    Side(Side),
    /// A straight line between two nodes, over whatever is in its way.
    PowerLine(Place, Place),
    /// A dead end from a node into its block, in a direction that the round decides.
    Lane(Place, usize),
}

fn generate(recipe: &Recipe) -> Result<Layer> {
    let survey = Survey::new(recipe);
    let (mut column, mut path, mut nodes) = (Geometries::default(), Vec::new(), Vec::new());
    let mut texts = TextColumns::new([
        "MTFCC", "FULLNAME", "LFROMADD", "LTOADD", "RFROMADD", "RTOADD", "ZIPL", "ZIPR",
        "HYDROFLG", "ROADFLG",
    ]);
    let (rows, lines) = (Dice::new(recipe.seed, "edges"), Dice::new(recipe.seed, "street names"));
    let number = |node| survey.lattice.node_number(node);
    for (row, edge) in edges(&survey).take(recipe.count).enumerate() {
        let dice = &mut rows.of(row as u64);
        let label = match edge {
            Edge::Side(side) => {
                survey.walk(side, &mut path);
                nodes.push([number(side.start), number(side.end())]);
                Label::of(side, &survey, &lines, dice)
            }
            Edge::PowerLine(from, to) => {
                path.extend([from, to].map(|node| survey.lattice.node(node)));
                nodes.push([number(from), number(to)]);
                Label::unnamed("L4020")
            }
            Edge::Lane(block, round) => {
                add_lane(&survey, block, round, dice, &mut path);
                nodes.push([number(block), 2 * survey.blocks() as i64 + row as i64]);
                Label::unnamed("S1740")
            }
        };
        column.row().line(path.drain(..)).finish()?;
        let Label { class, name, addresses: [a, b, c, d], zip } = &label;
        let [is_water, is_road] = ['H', 'S'].map(|c| if class.starts_with(c) { "Y" } else { "N" });
        texts.push([class, name, a, b, c, d, zip, zip, is_water, is_road]);
    }
    let mut layer = Layer::from(column);
    layer.attributes.insert("TLID", integers(1..=recipe.count as i64));
    texts.add_to(&mut layer.attributes);
    layer.attributes.insert("TNIDF", integers(nodes.iter().map(|ends| ends[0])));
    layer.attributes.insert("TNIDT", integers(nodes.iter().map(|ends| ends[1])));
    Ok(layer)
}

/// Edges without end: those of each block as it is settled, and then round after round of lanes.
fn edges(survey: &Survey) -> impl Iterator<Item = Edge> {
    // The longest edge begins at the first lake, and runs over the first streets.
    let shore = Theme::WATER.anchor(survey, 0);
    let inwards = |at: i32, by: i32| if at % TOWNSHIP < TOWNSHIP / 2 { by } else { -by };
    let longest = Edge::PowerLine(shore, shore.moved(inwards(shore.x, 4), inwards(shore.y, 3)));
    let blocks = move || (0..survey.blocks()).map(move |rank| survey.block(rank));
    let all = Dice::new(survey.seed, "sides");
    let streets = blocks().flat_map(move |block| {
        let mut dice = all.of(block.key());
        let [east, north] = [Side::east(block), Side::north(block)]
            .map(|side| (dice.chance(SIDE_CHANCE) || is_main(side)).then_some(Edge::Side(side)));
        let far = block.moved(2, 1);
        let has_power_line = dice.chance(POWER_LINE_CHANCE) && survey.lattice.has_cell(far);
        [east, north, has_power_line.then_some(Edge::PowerLine(block, far))].into_iter().flatten()
    });
    let lanes = (0..).flat_map(move |round| blocks().map(move |block| Edge::Lane(block, round)));
    std::iter::once(longest).chain(streets).chain(lanes)
}

/// Whether a side is on a township's border, where there always is a road.
fn is_main(side: Side) -> bool {
    (if side.runs_north { side.start.x } else { side.start.y }) % TOWNSHIP == 0
}

fn add_lane(survey: &Survey, block: Place, round: usize, dice: &mut Dice, path: &mut Vec<Point>) {
    let (start, end) = (survey.lattice.node(block), survey.lattice.inside(block, dice));
    let segments = (SEGMENTS_PER_SIDE * dice.log_normal(1.0)).round().clamp(1.0, 400.0);
    // Later rounds have less room to wind.
    let winding = 0.1 / (round + 1) as f64;
    path.extend((0..=segments as usize).map(|vertex| {
        let along = vertex as f64 / segments;
        let aside = winding * along * dice.signed();
        let (east, north) = (end.x - start.x, end.y - start.y);
        Point::new(start.x + (along + aside) * east, start.y + (along - aside) * north)
    }));
}

#[derive(Default)]
struct Label {
    /// TIGER's feature class code.
    class: &'static str,
    name: String,
    /// From and to on the left, then on the right.
    addresses: [String; 4],
    zip: String,
}

impl Label {
    fn unnamed(class: &'static str) -> Self {
        Self { class, ..Self::default() }
    }

    /// A line of the lattice keeps its name through a district, and its numbers rise along it.
    fn of(side: Side, survey: &Survey, lines: &Dice, dice: &mut Dice) -> Self {
        let Place { x, y } = side.start;
        let (line, along) = if side.runs_north { (x, y) } else { (y, x) };
        let district = y / DISTRICT * (survey.lattice.columns / DISTRICT + 1) + x / DISTRICT;
        let mut of_district = lines.of(district as u64);
        let name = |of_district: &mut Dice, kind| {
            place_name(of_district.below(2000) + (line % DISTRICT) as usize, kind)
        };
        let nature = of_district.of(2 * line as u64 + u64::from(side.runs_north)).unit();
        let (class, kind) = match (nature, side.runs_north) {
            (_, true) if is_main(side) => ("S1200", "Pike"),
            (_, false) if is_main(side) => ("S1200", "Hwy"),
            (..0.25, _) => {
                return Self { name: name(&mut of_district, "Crk"), ..Self::unnamed("H3010") };
            }
            (..0.33, _) => return Self::unnamed("P0001"),
            (..0.48, _) => return Self::unnamed("S1740"),
            (_, true) => ("S1400", "Ave"),
            (_, false) => ("S1400", "St"),
        };
        let mut label = Self { name: name(&mut of_district, kind), ..Self::unnamed(class) };
        if dice.chance(0.6) {
            let first = 100 * (along % DISTRICT + 1);
            label.addresses = [0, 98, 1, 99].map(|house| (first + house).to_string());
            label.zip = (10_001 + district).to_string();
        }
        label
    }
}
