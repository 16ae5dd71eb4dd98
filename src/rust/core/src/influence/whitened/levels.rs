//! Centring rows within the levels of a factor, and again once some of them are deleted.
//!
//! A row's *share* is the square root of its fraction of its level's weight, so a level's squared
//! shares sum to 1. Rows carry √w and are centred, so within a level Σ share·row = 0.
//!
//! After a deletion the rows that stay have some fraction ρ of the weight, and some sum
//! t = Σ share·row. Taking share·t/ρ off each centres them again. That lowers the cross products by
//! tt'/ρ, just as deleting one more row t/√ρ would.

use keel_linalg::add_scaled;

/// Puts each row's share in its first place, and centres the rest within the levels.
pub fn centre_in_levels(
    values: &mut [f64],
    width: usize,
    levels: &[i32],
    weight: impl Fn(usize) -> f64,
) {
    let place = |row: usize| (levels[row] as usize - 1) * width;
    let mut sums = vec![0.0; levels.iter().max().map_or(0, |&last| last as usize) * width];
    for (i, row) in values.chunks_exact_mut(width).enumerate() {
        row[0] = weight(i).sqrt();
        add_scaled(&mut sums[place(i)..][..width], row[0], row);
    }
    for (i, row) in values.chunks_exact_mut(width).enumerate().filter(|(_, row)| row[0] > 0.0) {
        let (sums, root) = (&sums[place(i)..][..width], row[0]);
        add_scaled(row, -root / sums[0], sums);
        row[0] = root / sums[0].sqrt();
    }
}

/// Writes t into `sum` and returns ρ, from the share and the values of each row that stays.
#[inline]
pub fn sum_of<'r>(rows: impl Iterator<Item = (f64, &'r [f64])>, sum: &mut [f64]) -> f64 {
    sum.fill(0.0);
    rows.fold(0.0, |weight, (share, row)| {
        add_scaled(sum, share, row);
        weight + share * share
    })
}

/// The same t and ρ, from the rows that are deleted. That is quicker when they are few, but
/// cancels digits when they have nearly all of the level's weight.
#[inline]
pub fn sum_without<'r>(deleted: impl Iterator<Item = (f64, &'r [f64])>, sum: &mut [f64]) -> f64 {
    1.0 - sum_of(deleted.map(|(share, row)| (-share, row)), sum)
}
