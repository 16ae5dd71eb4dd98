//! Which rows are in which cluster, and which absorbed levels lie inside one.

use crate::design::Data;
use crate::error::{Error, Result};
use crate::parallel;
use crate::state::State;
use std::ops::Range;

/// The cases, cluster by cluster. Rows of weight zero, and clusters of nothing else, are left out.
pub struct Grouping {
    pub order: Vec<u32>,
    /// Where each cluster starts in `order`, and then the number of cases.
    pub starts: Vec<u32>,
    /// Whether some level of the absorbed factor has cases in two clusters. Then each cluster's
    /// cases are in the order of their levels.
    pub crossed: bool,
}

impl Grouping {
    /// `codes` count from one. Without them, each case is a cluster.
    pub fn new(data: Data, codes: Option<&[i32]>) -> Result<Self> {
        let mut order: Vec<u32> = (0..data.rows() as u32).collect();
        order.retain(|&row| data.weight(row as usize) > 0.0);
        let levels = data.x.absorbed.map(|absorbed| absorbed.codes);
        let Some(codes) = codes else {
            let starts = (0..=order.len() as u32).collect();
            return Ok(Self { order, starts, crossed: levels.is_some() });
        };
        if codes.len() != data.rows() || order.iter().any(|&row| codes[row as usize] < 1) {
            return Err(Error::new(
                "cluster",
                "Each case must have a cluster or a period.",
                "Some have none.",
                "Give one for each row.",
            ));
        }
        let crossing = levels.filter(|levels| !is_nested(data, levels, codes));
        if let Some(levels) = crossing {
            sort_by_code(&mut order, levels);
        }
        let mut starts = sort_by_code(&mut order, codes);
        starts.dedup();
        Ok(Self { order, starts, crossed: crossing.is_some() })
    }

    /// Consecutive rows, in `count` clusters of one `size`.
    pub fn consecutive(count: usize, size: usize) -> Self {
        let starts = (0..=count).map(|g| (g * size) as u32).collect();
        Self { order: (0..(count * size) as u32).collect(), starts, crossed: false }
    }

    /// G.
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The rows of some consecutive clusters.
    #[inline]
    pub fn members(&self, clusters: Range<usize>) -> &[u32] {
        &self.order[self.starts[clusters.start] as usize..self.starts[clusters.end] as usize]
    }

    /// Runs of whole clusters, each one task for a thread, where a row costs `width` numbers.
    pub fn tasks(&self, width: usize) -> Vec<Range<usize>> {
        let cluster = |row: usize| self.starts.partition_point(|&start| (start as usize) < row);
        let strips = parallel::strips(self.order.len(), width).into_iter();
        strips
            .map(|rows| cluster(rows.start)..cluster(rows.end))
            .filter(|g| !g.is_empty())
            .collect()
    }
}

/// A stable counting sort. Returns where each code starts, and then the number of rows.
fn sort_by_code(rows: &mut Vec<u32>, codes: &[i32]) -> Vec<u32> {
    let code = |row: &u32| codes[*row as usize] as usize;
    let mut starts = vec![0; rows.iter().map(code).max().unwrap_or(0) + 1];
    rows.iter().for_each(|row| starts[code(row)] += 1);
    (1..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
    if !rows.is_sorted_by_key(code) {
        let (mut next, mut sorted) = (starts.clone(), vec![0; rows.len()]);
        for row in &*rows {
            let place = &mut next[code(row) - 1];
            sorted[*place as usize] = *row;
            *place += 1;
        }
        *rows = sorted;
    }
    starts
}

/// Whether all the cases of each level are in one cluster.
fn is_nested(data: Data, levels: &[i32], clusters: &[i32]) -> bool {
    let mut homes = vec![0; levels.iter().copied().fold(0, i32::max) as usize + 1];
    (0..data.rows()).filter(|&row| data.weight(row) > 0.0).all(|row| {
        let home = &mut homes[levels[row] as usize];
        [0, clusters[row]].contains(&std::mem::replace(home, clusters[row]))
    })
}

/// The p of CR1's factor. It leaves out each absorbed factor that is nested in one of the `ways`,
/// but for the constant (Cameron and Miller 2015).
pub fn rank_less_nested(state: &State, data: Data, ways: &[&[i32]]) -> usize {
    let Some(absorbed) = &data.x.absorbed else { return state.base.rank() };
    let nested = |levels: &[i32]| ways.iter().any(|way| is_nested(data, levels, way));
    let others = data.x.factors(state.scaling.reported.unwrap_or(usize::MAX));
    let others = others.filter(|(_, levels)| nested(levels)).map(|(columns, _)| {
        state.scaling.kept.iter().filter(|column| columns.contains(column)).count()
    });
    state.base.rank()
        - others.sum::<usize>()
        - usize::from(nested(absorbed.codes)) * state.base.absorbed
}
