//! The sums that show whether a row is the total of those above it.

use crate::guard::{guard, internal};
use crate::read::{self, Fields};
use crate::write::Output;
use extendr_api::prelude::*;

/// The number of statistics at the start of a column's summary, before its example values.
const FIGURES: usize = 5;
/// Values that show to how many digits a column was recorded.
const EXAMPLES: usize = 12;
/// Values that decide whether a long column is worth summing.
const SAMPLE: usize = 64;

// Summarises each column of `blocks`, to show whether row `last` is the total of those above it.
// The blocks are double or integer, and have `rows` rows.
//
// The result has a column for each, which holds: the value in row `last`; the sum, the largest
// absolute value and the number of nonzero values above it; the sum of the values below it; and
// some examples from above it. Missing values count as zero. After the first `summed` columns, a
// long column whose value is too small to be a total is not read, and gets zeros.
#[extendr]
fn rs_column_totals(blocks: Robj, rows: f64, last: f64, summed: f64) -> Robj {
    guard(|| {
        let (blocks, rows, last) = (Fields::of(&blocks)?, rows as usize, last as usize);
        if rows == 0 || last > rows || blocks.values().any(|block| block.len() % rows != 0) {
            return Err(internal("The columns differ in length."));
        }
        let width = blocks.values().map(|block| block.len() / rows).sum();
        let mut output = Output::matrix(FIGURES + EXAMPLES, width)?;
        output.slice().fill(0.0);
        let mut outputs = output.columns(FIGURES + EXAMPLES).into_iter().enumerate();
        for block in blocks.values() {
            if let Some(integers) = block.as_integer_slice() {
                let value = |x: i32| if x == i32::MIN { 0.0 } else { x.into() };
                for (column, (j, out)) in integers.chunks(rows).zip(&mut outputs) {
                    column_totals(column, value, last, j < summed as usize, out);
                }
            } else {
                let value = |x: f64| if x.is_finite() { x } else { 0.0 };
                for (column, (j, out)) in read::numbers(block)?.chunks(rows).zip(&mut outputs) {
                    column_totals(column, value, last, j < summed as usize, out);
                }
            }
        }
        Ok(output.into())
    })
}

fn column_totals<T: Copy>(
    column: &[T],
    value: impl Fn(T) -> f64,
    last: usize,
    sum: bool,
    out: &mut [f64],
) {
    let (above, below) = (&column[..last.saturating_sub(1)], &column[last..]);
    let own = column[..last].last().map_or(0.0, |&x| value(x));
    let spread = |count: usize| above.iter().step_by((above.len() / count).max(1)).take(count);
    if !sum && above.len() > 4 * SAMPLE && !could_be_total(own, spread(SAMPLE).map(|&x| value(x))) {
        return;
    }
    let (mut total, mut largest, mut count) = (0.0, 0.0, 0_usize);
    for x in above.iter().map(|&x| value(x)) {
        total += x;
        largest = if x.abs() > largest { x.abs() } else { largest };
        count += usize::from(x != 0.0);
    }
    let rest = below.iter().map(|&x| value(x)).sum();
    out[..FIGURES].copy_from_slice(&[own, total, largest, count as f64, rest]);
    out[FIGURES..].iter_mut().zip(spread(EXAMPLES)).for_each(|(out, &x)| *out = value(x));
}

/// Values of one sign sum to more than any sample of them. Those of both signs may sum to anything,
/// but a total that lies among them has no more leverage than they have.
fn could_be_total(value: f64, sample: impl Iterator<Item = f64>) -> bool {
    let (low, high, sum) = sample
        .fold((0.0_f64, 0.0_f64, 0.0), |(low, high, sum), x| (low.min(x), high.max(x), sum + x));
    value.abs() > if low == 0.0 || high == 0.0 { 0.9 * f64::abs(sum) } else { high.max(-low) }
}

extendr_module! {
    mod totals;
    fn rs_column_totals;
}
