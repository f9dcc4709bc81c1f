use timely_windows::{Error, LongestRun, Max, Search, Slider, Window};

use crate::page::Page;
use crate::plot::Axis;
use crate::{Outcome, Spread, harmonic, random};

pub fn run(page: &mut Page) -> Outcome {
    let (mut rows, mut curves) = (Vec::new(), [vec![], vec![], vec![]]);
    for size in [100, 1_000, 10_000, 100_000] {
        let window = Window::rows(size)?;
        let (mut max, mut top, mut run) = (
            Slider::new(window, Max)?,
            Slider::new(window, Search::top(10)?)?,
            Slider::new(window, LongestRun::rising())?,
        );
        let mut stored = <[Spread; 3]>::default();
        (0..).zip(random(size + page.length(4_000_000), 0)).try_for_each(|(row, value)| {
            max.push(0, &value).and(top.push(0, &value)).and(run.push(0, &value))?;
            let counts = [max.stored(), top.stored(), run.stored()];
            stored
                .iter_mut()
                .zip(counts)
                .filter(|_| row >= size)
                .for_each(|(spread, count)| spread.add(count as f64));
            Ok::<_, Error>(())
        })?;
        let ([max, top, run], of_ten) =
            (stored.each_ref().map(Spread::mean), 10.0 * (1.0 + harmonic(size) - harmonic(10)));
        rows.push(format!(
            "{size} | {max:.2} | {:.2} | {} | {top:.1} | {of_ten:.1} | {run:.2}",
            harmonic(size),
            stored[0].peak
        ));
        curves.iter_mut().zip([max, top, run]).for_each(|(curve, mean)| curve.push((size as f64, mean)));
    }
    page.text("## Dani and Getta: checkpoints");
    page.text(
        "The mean number of checkpoints on random values. For the maximum the expected number is H(W), and for the top k it is \
         k(1 + H(W) - H(k)). `Search` also keeps a side buffer, which is counted here.",
    );
    page.table(
        "W | max | H(W) | peak for max | top 10, with buffer | its checkpoints, expected | longest run",
        &rows,
    );
    page.text(
        "The paper gives no figures, and says only that on random data the checkpoints are far fewer than the window's records. They \
         are. It does not say that on falling input every record is one.",
    );
    let axes = (Axis::logarithmic("window (rows)"), Axis::logarithmic("mean stored (entries)"));
    page.plot(
        "dani-getta",
        "Checkpoints against the window's size",
        axes,
        ["max", "top 10", "longest run"].into_iter().zip(curves).collect(),
    )
}
