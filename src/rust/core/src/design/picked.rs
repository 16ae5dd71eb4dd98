//! A few rows of a design, from anywhere in it and in any order.

use super::Design;
use super::block::{Stored, of_level};
use keel_linalg::column;

pub struct Picked<'a> {
    design: &'a Design<'a>,
    rows: &'a [u32],
    /// Their positions among the blocks' rows, counted from one, unless they are consecutive.
    scattered: Option<Vec<i32>>,
}

impl<'a> Design<'a> {
    /// The rows at these positions, counted from zero.
    pub fn pick(&'a self, rows: &'a [u32]) -> Picked<'a> {
        let stored =
            |&row: &u32| self.selection.as_ref().map_or(row as i32 + 1, |all| all[row as usize]);
        let consecutive = !rows.is_empty() && rows.windows(2).all(|pair| pair[0] + 1 == pair[1]);
        let scattered = (!consecutive).then(|| rows.iter().map(stored).collect());
        Picked { design: self, rows, scattered }
    }
}

impl Picked<'_> {
    /// Writes their values in column `j`.
    pub fn write(&self, j: usize, out: &mut [f64]) {
        let Self { design, rows, scattered } = self;
        let (block, within) = design.locate(j);
        let stored = match scattered {
            Some(positions) => Stored::Scattered(positions),
            None => design.stored(rows[0] as usize..rows[0] as usize + rows.len()),
        };
        block.write(within, &stored, out);
        if let Some(absorbed) = &design.absorbed {
            let means = column(absorbed.means, j);
            for (x, &row) in out.iter_mut().zip(*rows) {
                *x -= of_level(means, absorbed.codes[row as usize]).unwrap_or(f64::NAN);
            }
        }
    }
}
