use timely_windows::{MinMax, Slider, Window};

use crate::page::Page;
use crate::plot::Axis;
use crate::{Outcome, Spread, harmonic, random};

/// The paper's Table 2: the window, the mean stored as a percentage of it, and the peak.
const PAPER: [(u64, f64, u32); 8] = [
    (100, 10.37, 32),
    (200, 5.90, 30),
    (500, 2.70, 38),
    (1_000, 1.52, 42),
    (5_000, 0.37, 46),
    (10_000, 0.20, 48),
    (50_000, 0.15, 128),
    (100_000, 0.08, 178),
];
const RUNS: u64 = 20;

pub fn run(page: &mut Page) -> Outcome {
    let (length, mut rows, mut curves) = (page.length(500_000), Vec::new(), [vec![], vec![], vec![]]);
    for (window, papers_share, papers_peak) in PAPER {
        let (mut means, mut peaks) = (Spread::default(), Spread::default());
        for seed in 0..RUNS {
            let (mut slider, mut stored) = (Slider::new(Window::rows(window)?, MinMax)?, Spread::default());
            for value in random(length, seed) {
                slider.push(0, &value)?;
                stored.add(slider.stored() as f64);
            }
            means.add(stored.mean());
            peaks.add(stored.peak);
        }
        let (mean, theory, size) = (means.mean(), 2.0 * harmonic(window), window as f64);
        let (share, peak) = (100.0 * mean / size, peaks.mean());
        rows.push(format!("{window} | {mean:.2} | {theory:.2} | {share:.3} | {papers_share:.2} | {peak:.1} | {} | {papers_peak}", peaks.peak));
        curves
            .iter_mut()
            .zip([mean, theory, papers_share * size / 100.0])
            .for_each(|(curve, stored)| curve.push((size, stored)));
    }
    page.text("## Sha and Tan: stored elements");
    page.text(format!(
        "Both staircases of `MinMax`, after each of {length} random values, in {RUNS} runs. The expected mean is twice \
         the harmonic number H(W) of the window W. It is a little lower at large W, where the window is filling for much of the run."
    ));
    page.table("W | mean | 2 H(W) | % of W | paper's % | mean peak | greatest peak | paper's peak", &rows);
    page.text(
        "The paper's means reproduce up to a window of 10,000. **Its last two rows do not:** they are more than three times \
         too high. **Nor does its peak column,** which is above the mean peak in every row. We know of no cause.",
    );
    let [measured, theory, paper] = curves;
    let axes = (Axis::logarithmic("window (rows)"), Axis::linear("mean stored (elements)"));
    page.plot(
        "sha-tan",
        "Elements stored for max and min",
        axes,
        vec![("measured", measured), ("2 H(W)", theory), ("paper", paper)],
    )
}
