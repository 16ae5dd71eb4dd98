//! The filters of many estimators at each eigenvalue, stored so that many responses on one design
//! can use them.

use super::{Estimator, Share, Variable, for_filters};
use keel_linalg::{Mat, Matrix, vectorized};

/// Each matrix has a row for each estimator, and a column for each direction.
#[derive(Clone)]
pub struct FilterTable {
    kept: Matrix,
    slopes: Matrix,
}

impl FilterTable {
    /// The arguments are those of [`for_filters`].
    pub fn new(estimators: &[Estimator], eigenvalues: &[f64], along: Variable) -> Self {
        let mut kept = Mat::zeros(estimators.len(), eigenvalues.len());
        let mut slopes = kept.clone();
        for_filters(estimators, eigenvalues, along, |i, j, share, slope| {
            (kept[(i, j)], slopes[(i, j)]) = (share.kept, slope)
        });
        Self { kept, slopes }
    }

    /// For each estimator, what `finish` makes of the sums of some `terms`. Those come from a
    /// direction's element of `data`, its share and the derivative of g.
    #[inline(always)]
    pub fn sum<T: Copy>(
        &self,
        data: &[T],
        terms: impl Fn(T, Share, f64) -> [f64; 4],
        finish: impl Fn([f64; 4]) -> (f64, f64),
    ) -> Vec<(f64, f64)> {
        let count = self.kept.nrows();
        let (mut sums, mut results) = (vec![0.0; 4 * count], vec![(0.0, 0.0); count]);
        let (first, second) = sums.split_at_mut(2 * count);
        let ((a, b), (c, d)) = (first.split_at_mut(count), second.split_at_mut(count));
        vectorized(
            #[inline(always)]
            || {
                for (j, &own) in data.iter().enumerate() {
                    let filters = self.kept.col_as_slice(j).iter().zip(self.slopes.col_as_slice(j));
                    let sums = a.iter_mut().zip(&mut *b).zip(c.iter_mut().zip(&mut *d));
                    for (((a, b), (c, d)), (&kept, &slope)) in sums.zip(filters) {
                        let terms = terms(own, Share { kept, given: 1.0 - kept }, slope);
                        (*a, *b, *c, *d) =
                            (*a + terms[0], *b + terms[1], *c + terms[2], *d + terms[3]);
                    }
                }
                let sums = a.iter().zip(&*b).zip(c.iter().zip(&*d));
                for (out, ((&a, &b), (&c, &d))) in results.iter_mut().zip(sums) {
                    *out = finish([a, b, c, d]);
                }
            },
        );
        results
    }
}
