//! A small SVG canvas. All text is escaped, and each drawing stands alone as a file.

use std::fmt::Write;

use base64::prelude::{BASE64_STANDARD, Engine};

/// Okabe and Ito's colours, which stay distinct with every common colour blindness.
pub mod color {
    pub const INK: &str = "#1c2430";
    pub const MUTED: &str = "#5b6675";
    pub const GRID: &str = "#dde2e8";
    pub const PLAIN: &str = "#a3b1c2";
    pub const LEAD: &str = "#0072b2";
    pub const SERIES: [&str; 7] =
        ["#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#1c2430"];

    pub fn series(number: usize) -> &'static str {
        SERIES[number % SERIES.len()]
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

pub struct Svg {
    text: String,
}

impl Svg {
    /// About how wide a character is.
    pub const CHAR_WIDTH: f64 = 6.7;

    pub fn new(width: f64, height: f64, title: &str) -> Self {
        let (width, height, title) = (width.ceil(), height.ceil(), escape(title));
        Self {
            text: format!(
                "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" width=\"{width}\" \
                 height=\"{height}\" role=\"img\" aria-label=\"{title}\" font-family=\"Helvetica, Arial, sans-serif\" \
                 font-size=\"12\">\n<rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n"
            ),
        }
    }

    fn add(&mut self, element: std::fmt::Arguments<'_>) {
        writeln!(self.text, "{element}").expect("a string takes any text");
    }

    /// Rows of `columns` colours, stretched over `[x, y, width, height]`.
    pub fn image(&mut self, [x, y, width, height]: [f64; 4], columns: usize, pixels: &[[u8; 3]]) {
        let png = BASE64_STANDARD.encode(super::png::encode(columns, pixels));
        self.add(format_args!(
            "<image x=\"{x:.2}\" y=\"{y:.2}\" width=\"{width:.2}\" height=\"{height:.2}\" \
             preserveAspectRatio=\"none\" style=\"image-rendering:pixelated\" \
             href=\"data:image/png;base64,{png}\"/>"
        ));
    }

    /// A filled rectangle `[x, y, width, height]`.
    pub fn rect(&mut self, [x, y, width, height]: [f64; 4], fill: &'static str) {
        self.add(format_args!(
            r#"<rect x="{x:.2}" y="{y:.2}" width="{width:.2}" height="{height:.2}" fill="{fill}"/>"#
        ));
    }

    /// The outlines of many rectangles, with a fill of that opacity.
    pub fn outlines(
        &mut self,
        rectangles: impl IntoIterator<Item = [f64; 4]>,
        color: &'static str,
        stroke_width: f64,
        opacity: f64,
    ) {
        let outline = |[x, y, width, height]: [f64; 4]| {
            format!("M{x:.1} {y:.1}h{width:.1}v{height:.1}h{:.1}z", -width)
        };
        let path: String = rectangles.into_iter().map(outline).collect();
        self.add(format_args!(
            r#"<path d="{path}" stroke="{color}" stroke-width="{stroke_width}" fill="{color}" fill-opacity="{opacity}"/>"#
        ));
    }

    /// The outline through these corners.
    pub fn polygon(
        &mut self,
        corners: impl IntoIterator<Item = (f64, f64)>,
        color: &'static str,
        width: f64,
    ) {
        let points: String = corners.into_iter().map(|(x, y)| format!("{x:.1},{y:.1} ")).collect();
        self.add(format_args!(
            r#"<polygon points="{points}" stroke="{color}" stroke-width="{width}" fill="none"/>"#
        ));
    }

    /// Open paths through these points.
    pub fn polylines(
        &mut self,
        paths: impl IntoIterator<Item = Vec<(f64, f64)>>,
        color: &'static str,
        width: f64,
    ) {
        let path: String = paths.into_iter().map(|points| subpath(&points, "h0")).collect();
        self.add(format_args!(
            r#"<path d="{path}" stroke="{color}" stroke-width="{width}" stroke-linecap="round" stroke-linejoin="round" fill="none"/>"#
        ));
    }

    /// Outlined rings with a fill of that opacity. One that winds against another makes a hole in it.
    pub fn areas(
        &mut self,
        rings: impl IntoIterator<Item = Vec<(f64, f64)>>,
        color: &'static str,
        opacity: f64,
    ) {
        let path: String = rings.into_iter().map(|points| subpath(&points, "z")).collect();
        self.add(format_args!(
            r#"<path d="{path}" stroke="{color}" stroke-width="0.7" stroke-linecap="round" stroke-linejoin="round" fill="{color}" fill-opacity="{opacity}"/>"#
        ));
    }

    pub fn line(
        &mut self,
        (x1, y1): (f64, f64),
        (x2, y2): (f64, f64),
        color: &'static str,
        width: f64,
    ) {
        self.add(format_args!(r#"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" stroke="{color}" stroke-width="{width}"/>"#));
    }

    /// Text whose middle is at the height `y`.
    pub fn text(&mut self, (x, y): (f64, f64), anchor: Anchor, color: &'static str, text: &str) {
        let anchor = match anchor {
            Anchor::Start => "start",
            Anchor::Middle => "middle",
            Anchor::End => "end",
        };
        let (y, text) = (y + 4.0, escape(text));
        self.add(format_args!(
            r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}" fill="{color}">{text}</text>"#
        ));
    }

    /// The heading at the top left, shortened to `width`.
    pub fn heading(&mut self, text: &str, width: f64) {
        let (text, ink) = (escape(&Self::shortened(text, width / 1.15)), color::INK);
        self.add(format_args!(
            r#"<text x="8" y="18" font-size="13" font-weight="bold" fill="{ink}">{text}</text>"#
        ));
    }

    /// Coloured squares with names, wrapped to `width`. Gives the height that they took.
    pub fn legend<'a>(
        &mut self,
        (left, top): (f64, f64),
        width: f64,
        entries: impl IntoIterator<Item = (&'a str, &'static str)>,
    ) -> f64 {
        let (mut x, mut y) = (left, top + 8.0);
        for (name, color) in entries {
            let name = Self::shortened(name, width / 2.0);
            let entry_width = 28.0 + name.chars().count() as f64 * Self::CHAR_WIDTH;
            if x > left && x + entry_width > left + width {
                (x, y) = (left, y + 18.0);
            }
            self.rect([x, y - 5.0, 10.0, 10.0], color);
            self.text((x + 14.0, y), Anchor::Start, color::INK, &name);
            x += entry_width;
        }
        y + 10.0 - top
    }

    /// `text` with its middle cut out if it is wider than `width`, since both ends tell variants apart.
    pub fn shortened(text: &str, width: f64) -> String {
        let (chars, room): (Vec<char>, _) =
            (text.chars().collect(), (width / Self::CHAR_WIDTH).max(3.0) as usize);
        if chars.len() <= room {
            return text.into();
        }
        chars[..room / 2]
            .iter()
            .chain(&['…'])
            .chain(&chars[chars.len() - (room - 1) / 2..])
            .collect()
    }

    pub fn finish(self) -> String {
        self.text + "</svg>\n"
    }
}

/// With its `ending`, even a single point shows as a dot.
fn subpath(points: &[(f64, f64)], ending: &str) -> String {
    let points: String = points.iter().map(|(x, y)| format!("{x:.1} {y:.1} ")).collect();
    if points.is_empty() { points } else { format!("M{points}{ending}") }
}

fn escape(text: &str) -> String {
    let plain: String = text
        .chars()
        .map(|c| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c })
        .collect();
    plain.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
