//! The last few refits. A search meets the same remote rows in thousands of sets.

use std::sync::{Arc, Mutex, PoisonError};

/// Each entry is about as large as the data.
const CAPACITY: usize = 4;

/// Values by the rows or clusters that were deleted, the most recently used last.
pub struct Cache<T>(Mutex<Vec<(Vec<usize>, Arc<T>)>>);

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Cache<T> {
    pub fn get(&self, key: &[usize], make: impl FnOnce() -> T) -> Arc<T> {
        let entries = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        {
            let mut entries = entries();
            if let Some(at) = entries.iter().position(|(known, _)| known == key) {
                entries[at..].rotate_left(1);
                return entries[entries.len() - 1].1.clone();
            }
        }
        // The lock is not held meanwhile: `make` runs parallel tasks, and its thread may take up
        // another task that asks for the lock.
        let (value, mut entries) = (Arc::new(make()), entries());
        entries.retain(|(known, _)| known != key);
        if entries.len() == CAPACITY {
            entries.remove(0);
        }
        entries.push((key.to_vec(), value.clone()));
        value
    }
}
