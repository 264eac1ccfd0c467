//! Memory for arrays.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::SetupError;

/// The numbers in a cache line.
const LINE: usize = 8;
/// The numbers in a page of memory.
const PAGE: usize = 512;

/// Zeros that start on a cache line.
#[derive(Debug, Default)]
pub(crate) struct Buffer {
    values: Vec<f64>,
    start: usize,
}

impl Buffer {
    pub fn new(len: usize) -> Result<Self, SetupError> {
        // Large arrays start at different places within a page, or they would compete for the same cache sets.
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let skew = if len < 8 * PAGE {
            0
        } else {
            MADE.fetch_add(5 * LINE, Ordering::Relaxed) % PAGE
        };
        let mut values = reserve(len + skew + LINE)?;
        let start = skew
            + values
                .as_ptr()
                .align_offset(LINE * size_of::<f64>())
                .min(LINE);
        values.resize(start + len, 0.0);
        Ok(Buffer { values, start })
    }
}

/// An empty vector with room for `len` numbers, or an error instead of an abort.
pub(crate) fn reserve(len: usize) -> Result<Vec<f64>, SetupError> {
    let mut values = Vec::new();
    values.try_reserve_exact(len).map_err(|_| {
        let megabytes = (len as f64 * 8e-6).ceil();
        SetupError(format!(
            "there is no memory for another array of {megabytes} MB; use fewer cells"
        ))
    })?;
    Ok(values)
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.values[self.start..]
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.values[self.start..]
    }
}
