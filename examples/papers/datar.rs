use timely_windows::{ApproxSum, Slider, Sum, Window};

use crate::page::Page;
use crate::plot::Axis;
use crate::workload::{Shape, values};
use crate::{Outcome, Spread};

pub fn run(page: &mut Page) -> Outcome {
    let (mut rows, mut curves, mut is_within_bounds) = (Vec::new(), [vec![], vec![], vec![]], true);
    let settings = [(1_000, 0.1), (10_000, 0.1), (10_000, 0.03), (10_000, 0.01), (100_000, 0.01)];
    for (name, greatest) in [("count", 1u64), ("sum", 1_000)] {
        for (size, eps) in settings.map(|(size, eps): (u64, f64)| (page.length(size), eps)) {
            let (window, sum) = (Window::rows(size)?, ApproxSum::within(eps)?);
            let (mut exact, mut papers, mut buffered) =
                (Slider::new(window, Sum)?, Slider::new(window, sum.buffer(1)?)?, Slider::new(window, sum)?);
            let [mut errors, mut buckets, mut entries] = <[Spread; 3]>::default();
            for (row, value) in (0..).zip(values(Shape::Uniform, greatest + 1, 0.0, 5 * size, 0)) {
                exact.push(0, &value).and(papers.push(0, &value)).and(buffered.push(0, &value))?;
                if let Some(truth) = exact.answer().filter(|_| row >= size) {
                    errors.add(100.0 * (papers.answer().value - truth as f64).abs() / truth as f64);
                    buckets.add(papers.stored() as f64);
                    entries.add(buffered.stored() as f64);
                }
            }
            let half_k = (0.5 / eps).ceil();
            let bound = (half_k + 1.0) * (((size * greatest) as f64 / half_k + 1.0).log2() + 1.0);
            is_within_bounds &= errors.peak <= 100.0 * eps && buckets.peak <= bound;
            let (mean, worst) = (errors.mean(), errors.peak);
            rows.push(format!(
                "{name} | {size} | {mean:.2} | {worst:.2} | {} | {} | {bound:.0} | {}",
                100.0 * eps,
                buckets.peak,
                entries.peak
            ));
            if size == page.length(10_000) {
                curves[usize::from(greatest > 1)].push((100.0 * eps, worst));
                curves[2].extend((greatest == 1).then_some((100.0 * eps, 100.0 * eps)));
            }
        }
    }
    page.text("## Datar, Gionis, Indyk and Motwani: error and buckets");
    page.text(
        "Counts of fair random bits, and sums of values from 0 to 1,000, over four windows' length after the first has filled. The \
         paper has theorems and no experiment. Its bounds are an error of eps, and (k/2 + 1)(log₂(2NR/k + 1) + 1) buckets, for k = 1/eps \
         and values up to R. The last column is what the default form stores, with the buffer that makes an update O(1).",
    );
    page.table("statistic | N | mean error % | worst error % | paper's bound % | peak buckets | paper's bound | with the buffer", &rows);
    page.text(format!(
        "Both bounds {}. That is with the corrected estimator: **the paper's own breaks its error bound** on small counts.",
        if is_within_bounds { "held at every step" } else { "**were broken**" }
    ));
    let axes = (Axis::logarithmic("eps (%)"), Axis::logarithmic("worst error (%)"));
    page.plot(
        "datar",
        "Worst error against its bound",
        axes,
        ["count", "sum", "bound"].into_iter().zip(curves).collect(),
    )
}
