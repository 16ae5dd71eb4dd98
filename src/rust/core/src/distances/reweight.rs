//! The reweighting step (Lopuhaä and Rousseeuw 1991), which wins back efficiency.

use super::ellipsoid::Moments;
use super::points::Points;
use crate::error::{Error, Result};

/// What the two covariances are multiplied by, and the squared distance that keeps a row.
#[derive(Clone, Copy, Debug)]
pub struct Calibration {
    pub raw: f64,
    pub cutoff: f64,
    pub reweighted: f64,
}

/// Squared distances from the mean and covariance of all the rows that are near to `subset`.
/// If those rows lie on a hyperplane, the distances from `subset` stand.
pub fn reweight(points: &Points, subset: &[usize], calibration: Calibration) -> Result<Vec<f64>> {
    let distances = |moments: Moments, multiplier: f64| {
        let mut distances = moments.ellipsoid()?.distances(points);
        distances.iter_mut().for_each(|distance| *distance /= multiplier);
        Some(distances)
    };
    let raw = distances(Moments::of(points, subset), calibration.raw).ok_or_else(degenerate)?;
    let near: Vec<usize> = (0..points.count).filter(|&row| raw[row] < calibration.cutoff).collect();
    let multiplier = if near.len() == points.count { 1.0 } else { calibration.reweighted };
    let moments = (!near.is_empty()).then(|| Moments::plain(points, &near));
    Ok(moments.and_then(|moments| distances(moments, multiplier)).unwrap_or(raw))
}

fn degenerate() -> Error {
    Error::new(
        "singular",
        "Robust distances need the central rows to have a covariance that can be inverted.",
        "Those rows differ in size by too many powers of ten.",
        "Transform the columns, with `log()` for example, or remove the extreme rows.",
    )
}
