//! Plots as SVG. The report and the papers' experiments both use this file.

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};
use plotters::prelude::*;

/// The first seven are Okabe and Ito's, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 12] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(150, 150, 150),
    RGBColor(136, 34, 85),
    RGBColor(153, 153, 51),
    RGBColor(90, 50, 200),
    RGBColor(120, 70, 20),
];
const SIZE: (u32, u32) = (760, 360);
/// A long series is cut into this many stretches.
const STRETCHES: usize = 350;

pub type Point = (f64, f64);

pub struct Axis<'a> {
    /// With the unit.
    pub label: &'a str,
    pub is_logarithmic: bool,
    /// The distances between ticks that may be used, least first. If none serves, round numbers do.
    pub steps: &'a [f64],
    pub tick: &'a dyn Fn(f64) -> String,
}

impl<'a> Axis<'a> {
    pub fn linear(label: &'a str) -> Self {
        Self { label, is_logarithmic: false, steps: &[], tick: &short }
    }

    pub fn logarithmic(label: &'a str) -> Self {
        Self { is_logarithmic: true, ..Self::linear(label) }
    }
}

pub enum Series {
    /// A long line, which is thinned.
    Line(Vec<Point>),
    /// A few points, marked and joined.
    Marked(Vec<Point>),
    /// The area between a lower and an upper line.
    Band(Vec<Point>, Vec<Point>),
}

/// A number in a few characters.
pub fn short(number: f64) -> String {
    let units = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (unit, suffix) = units.into_iter().find(|(unit, _)| number.abs() >= *unit).unwrap_or((1.0, ""));
    let rounded: f64 = format!("{:.5e}", number / unit).parse().unwrap_or(number);
    if rounded != 0.0 && !(1e-4..1e4).contains(&rounded.abs()) {
        format!("{number:.2e}")
    } else {
        format!("{rounded}{suffix}")
    }
}

/// Keeps the least and the greatest point of each stretch, so that no peak is lost.
pub fn thinned(points: &[Point]) -> Vec<Point> {
    let extremes = |stretch: &[Point]| {
        let by_height = |a: &usize, b: &usize| stretch[*a].1.total_cmp(&stretch[*b].1);
        let mut kept: Vec<_> = (0..stretch.len())
            .min_by(by_height)
            .into_iter()
            .chain((0..stretch.len()).max_by(by_height))
            .collect();
        kept.sort_unstable();
        kept.dedup();
        kept.into_iter().map(|index| stretch[index]).collect::<Vec<_>>()
    };
    points.chunks(points.len().div_ceil(STRETCHES).max(1)).flat_map(extremes).collect()
}

/// An axis with its range, which plotters can draw.
#[derive(Clone)]
struct Scale {
    low: f64,
    high: f64,
    is_logarithmic: bool,
    ticks: Vec<f64>,
}

impl Scale {
    fn new(axis: &Axis<'_>, values: impl Iterator<Item = f64>, headroom: f64) -> Self {
        let flat = |value: f64| if axis.is_logarithmic { value.log10() } else { value };
        let (low, high) = values
            .map(flat)
            .filter(|value| value.is_finite())
            .fold((f64::MAX, f64::MIN), |(low, high), v| (low.min(v), high.max(v)));
        let (low, high) = if low > high { (0.0, 1.0) } else { (low.max(-1e300), high.min(1e300)) };
        let is_from_zero = headroom > 0.0 && !axis.is_logarithmic && low >= 0.0;
        let low = if is_from_zero { 0.0 } else { low };
        let span = if high - low > high.abs() * 1e-12 { high - low } else { high.abs().max(1.0) };
        let (low, high) =
            (if is_from_zero { 0.0 } else { low - span * 0.03 }, high + span * (0.03 + headroom));
        if axis.is_logarithmic {
            let (low, high) = if high - low < 1.0 { (low.floor(), high.ceil()) } else { (low, high) };
            let ticks = (low.ceil() as i32..=high.floor() as i32).map(|power| 10f64.powi(power)).collect();
            return Self { low, high, is_logarithmic: true, ticks };
        }
        let (least, power) = ((high - low) / 7.0, 10f64.powf(((high - low) / 7.0).log10().floor()));
        let step = axis
            .steps
            .iter()
            .copied()
            .chain([1.0, 2.0, 5.0, 10.0].map(|digit| digit * power))
            .find(|step| *step >= least)
            .unwrap_or(least);
        let ticks = (0..8)
            .map(|index| ((low / step).ceil() + f64::from(index)) * step)
            .filter(|tick| *tick <= high)
            .collect();
        Self { low, high, is_logarithmic: false, ticks }
    }
}

impl Ranged for Scale {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let flat = if self.is_logarithmic { value.log10() } else { *value };
        from + (((flat - self.low) / (self.high - self.low)).clamp(0.0, 1.0) * f64::from(to - from)).round()
            as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.clone()
    }

    fn range(&self) -> std::ops::Range<f64> {
        if self.is_logarithmic { 10f64.powf(self.low)..10f64.powf(self.high) } else { self.low..self.high }
    }
}

/// An `<svg>` element. All text in it is escaped.
pub fn plot(title: &str, x: &Axis<'_>, y: &Axis<'_>, series: &[(String, Series)]) -> String {
    let mut svg = String::new();
    draw(&mut svg, title, x, y, series).expect("drawing into a string cannot fail");
    svg
}

fn draw(
    svg: &mut String,
    title: &str,
    x: &Axis<'_>,
    y: &Axis<'_>,
    series: &[(String, Series)],
) -> Result<(), Box<dyn std::error::Error>> {
    let finite = |points: &[Point]| {
        points.iter().copied().filter(|(x, y)| x.is_finite() && y.is_finite()).collect::<Vec<_>>()
    };
    let outline = |series: &Series| match series {
        Series::Line(points) => thinned(&finite(points)),
        Series::Marked(points) => finite(points),
        Series::Band(lower, upper) => {
            thinned(&finite(lower)).into_iter().chain(thinned(&finite(upper)).into_iter().rev()).collect()
        }
    };
    let outlines: Vec<Vec<Point>> = series.iter().map(|(_, series)| outline(series)).collect();
    let all = || outlines.iter().flatten();
    let scales =
        (Scale::new(x, all().map(|point| point.0), 0.0), Scale::new(y, all().map(|point| point.1), 0.05));

    let root = SVGBackend::with_string(svg, SIZE).into_drawing_area();
    root.fill(&WHITE)?;
    let (area, legend) = root.split_horizontally(SIZE.0 - 170);
    let mut builder = ChartBuilder::on(&area);
    builder.caption(title, ("sans-serif", 18)).margin(12).x_label_area_size(42).y_label_area_size(68);
    let mut chart = builder.build_cartesian_2d(scales.0, scales.1)?;
    let (x_tick, y_tick) = (|value: &f64| (x.tick)(*value), |value: &f64| (y.tick)(*value));
    let mut mesh = chart.configure_mesh();
    mesh.x_desc(x.label).y_desc(y.label).x_label_formatter(&x_tick).y_label_formatter(&y_tick);
    mesh.label_style(("sans-serif", 15))
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.08))
        .draw()?;

    let mut colours = COLOURS.iter().cycle().peekable();
    for (row, ((name, series), points)) in (0..).zip(series.iter().zip(outlines)) {
        // A band has the colour of the line that follows it.
        let colour = if let Series::Band(..) = series { colours.peek().copied() } else { colours.next() }
            .unwrap_or(&BLACK);
        let fill = colour.mix(if let Series::Band(..) = series { 0.2 } else { 1.0 }).filled();
        match series {
            Series::Band(..) => chart.draw_series([Polygon::new(points, fill)])?,
            Series::Line(_) => chart.draw_series(LineSeries::new(points, colour))?,
            Series::Marked(_) => chart.draw_series(LineSeries::new(points, fill).point_size(3))?,
        };
        legend.draw(&Rectangle::new([(0, 48 + 20 * row), (14, 58 + 20 * row)], fill))?;
        legend.draw(&Text::new(name.as_str(), (20, 47 + 20 * row), ("sans-serif", 15)))?;
    }
    Ok(root.present()?)
}
