use timely_windows::algebra::finish;
use timely_windows::{
    ApproxFrequent, Counted, Error, Frequent, FrequentLevels, FrequentSubwindows, Slider, Summary, Window,
};

use crate::page::Page;
use crate::plot::Axis;
use crate::workload::{Shape, values};
use crate::{Outcome, Spread};

const DOMAIN: u64 = 10_000;

/// The items listed and the kilobytes stored, at 40 moments after the window has filled.
fn measure<C, S: Summary<u64, Answer = Vec<Counted<u64, C>>>>(
    summary: S,
    size: u64,
) -> Result<[Spread; 2], Error> {
    let (mut slider, [mut listed, mut kilobytes]) =
        (Slider::new(Window::rows(size)?, summary)?, <[Spread; 2]>::default());
    for (row, item) in (0..).zip(values(Shape::Zipf, DOMAIN, 0.9, 2 * size, 0)) {
        slider.push(0, &item)?;
        if row >= size && row % (size / 40 + 1) == 0 {
            listed.add(slider.answer().len() as f64);
            kilobytes.add(slider.bytes() as f64 / 1e3);
        }
    }
    Ok([listed, kilobytes])
}

pub fn run(page: &mut Page) -> Outcome {
    let (mut outputs, mut memories, mut curves) = (Vec::new(), Vec::new(), [vec![], vec![], vec![], vec![]]);
    let (mut is_within_bounds, sizes) = (true, [2_000, 20_000, 200_000].map(|size| page.length(size)));
    for (eps, size) in [0.05, 0.02, 0.01].into_iter().flat_map(|eps| sizes.map(|size| (eps, size))) {
        let above_eps = move |top: Vec<Counted<u64>>| {
            top.into_iter().filter(|counted| counted.count as f64 > eps * size as f64).collect()
        };
        let methods = [
            measure(FrequentSubwindows::within(eps)?, size)?,
            measure(FrequentLevels::within(eps)?, size)?,
            measure(ApproxFrequent::within(eps)?, size)?,
            measure(finish(Frequent::top(100)?, above_eps), size)?,
        ];
        is_within_bounds &= methods[0][0].peak <= 1.0 / eps + 1.0 && methods[1][0].peak <= 1.0 / eps + 2.0;
        let cells =
            |part: usize| methods.each_ref().map(|method| format!("{:.1}", method[part].mean())).join(" | ");
        outputs.push(format!("{eps} | {size} | {} | {} and {}", cells(0), 1.0 / eps + 1.0, 1.0 / eps + 2.0));
        memories.push(format!("{eps} | {size} | {}", cells(1)));
        curves
            .iter_mut()
            .zip(&methods)
            .filter(|_| eps == 0.02)
            .for_each(|(curve, method)| curve.push((size as f64, method[1].mean())));
    }
    page.text("## Nie and Lu: output size and memory");
    page.text(format!("Zipf 0.9 over {DOMAIN} items, in a window of N rows. The mean number of items listed, where the exact method lists those above eps:"));
    page.table("eps | N | subwindows | levels | tokens | exact | paper's bounds for its two", &outputs);
    page.text(format!(
        "The paper's bounds {}, and the size does not follow N, as it says. The paper lists every counter; these methods leave \
         out an item whose interval proves it to be below eps, so their lists are shorter. The mean state, in kilobytes:",
        if is_within_bounds { "held at every moment" } else { "**were broken**" }
    ));
    page.table("eps | N | subwindows | levels | tokens | exact", &memories);
    page.text(
        "The paper gives memory only as plots. As it says, `subwindows` stays level as N grows, `levels` grows slowly, and both grow \
         as eps falls. It does not compare them with exact counts, which take **less** than its methods in a small window.",
    );
    let axes = (Axis::logarithmic("window (rows)"), Axis::logarithmic("mean state (kB)"));
    page.plot(
        "nie-lu",
        "Memory at eps 0.02",
        axes,
        ["subwindows", "levels", "tokens", "exact"].into_iter().zip(curves).collect(),
    )
}
