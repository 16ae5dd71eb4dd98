//! The *units* that a search may delete: single cases, or whole clusters.

/// The cases with a positive weight, or the clusters that have one.
pub struct Units {
    /// Each one's row or cluster, counted from zero.
    pub labels: Vec<usize>,
    /// The fit's rows, by unit and then by level.
    pub(super) rows: Vec<usize>,
    pub(super) starts: Vec<usize>,
}

impl Units {
    /// Within a level, a cluster's rows are put in the order of their codes in the `ways`.
    pub fn new(
        mut rows: Vec<usize>,
        clusters: Option<&[i32]>,
        levels: Option<&[i32]>,
        ways: &[Vec<i32>],
    ) -> Self {
        let Some(clusters) = clusters else {
            return Self { labels: rows.clone(), starts: (0..=rows.len()).collect(), rows };
        };
        let codes = |row: usize| [0, 1].map(|at| ways.get(at).map(|way| way[row]));
        rows.sort_by_key(|&row| (clusters[row], levels.map(|levels| levels[row]), codes(row)));
        let (mut labels, mut starts) = (Vec::new(), vec![0]);
        for members in rows.chunk_by(|&a, &b| clusters[a] == clusters[b]) {
            starts.push(starts[labels.len()] + members.len());
            labels.push(clusters[members[0]] as usize - 1);
        }
        Self { labels, rows, starts }
    }

    pub fn count(&self) -> usize {
        self.labels.len()
    }

    /// The cases in one unit.
    pub fn cases(&self, unit: usize) -> usize {
        self.starts[unit + 1] - self.starts[unit]
    }

    /// The fit's rows in one unit.
    pub fn rows_of(&self, unit: usize) -> &[usize] {
        &self.rows[self.starts[unit]..self.starts[unit + 1]]
    }

    /// The units that hold any of these rows. Both are in order.
    pub fn holding(&self, rows: &[usize]) -> Vec<usize> {
        let holds = |row: &usize| rows.binary_search(row).is_ok();
        (0..self.count()).filter(|&unit| self.rows_of(unit).iter().any(holds)).collect()
    }

    pub fn all_cases(&self) -> usize {
        self.rows.len()
    }

    pub fn are_cases(&self) -> bool {
        self.count() == self.all_cases()
    }
}
