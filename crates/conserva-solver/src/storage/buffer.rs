//! Memory for arrays.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering};

use memmap2::MmapMut;

use crate::SetupError;

/// The numbers in a cache line.
pub(super) const LINE: usize = 8;
/// The numbers in a page of memory.
const PAGE: usize = 512;
/// From this many numbers on an array is mapped, and asks for huge pages, across which the processor prefetches.
const HUGE: usize = 250_000;

/// Zeros that start on a cache line.
#[derive(Debug, Default)]
pub(crate) struct Buffer {
    /// Empty if the numbers are in `mapped`.
    values: Vec<f64>,
    mapped: Option<MmapMut>,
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
        if len >= HUGE {
            let mapped =
                MmapMut::map_anon((skew + len) * size_of::<f64>()).map_err(|_| no_memory(len))?;
            // It is only advice: without huge pages the array works all the same.
            #[cfg(target_os = "linux")]
            let _ = mapped.advise(memmap2::Advice::HugePage);
            return Ok(Buffer {
                values: Vec::new(),
                mapped: Some(mapped),
                start: skew,
            });
        }
        let mut values = reserve::<f64>(len + skew + LINE)?;
        let misalignment = values.as_ptr().align_offset(LINE * size_of::<f64>());
        let start = skew + misalignment.min(LINE);
        values.resize(start + len, 0.0);
        Ok(Buffer {
            values,
            mapped: None,
            start,
        })
    }
}

/// Adds arrays of `len` zeros until there are `count`.
pub(crate) fn grow(arrays: &mut Vec<Buffer>, count: usize, len: usize) -> Result<(), SetupError> {
    for _ in arrays.len()..count {
        arrays.push(Buffer::new(len)?);
    }
    Ok(())
}

/// An empty vector with room for `len` numbers or indices, or an error instead of an abort.
pub(crate) fn reserve<T>(len: usize) -> Result<Vec<T>, SetupError> {
    let mut values = Vec::new();
    values.try_reserve_exact(len).map_err(|_| no_memory(len))?;
    Ok(values)
}

/// So many zeros, or an error instead of an abort.
pub(crate) fn zeros(len: usize) -> Result<Vec<f64>, SetupError> {
    let mut values = reserve(len)?;
    values.resize(len, 0.0);
    Ok(values)
}

/// The bytes of this machine's memory, or the limit of its control group if that is lower. Infinite if unknown.
#[cfg(feature = "krylov")]
pub(crate) fn installed_memory() -> f64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let limit = system.cgroup_limits().map(|limits| limits.total_memory);
    match limit.unwrap_or(u64::MAX).min(system.total_memory()) {
        0 => f64::INFINITY,
        bytes => bytes as f64,
    }
}

fn no_memory(len: usize) -> SetupError {
    SetupError::OutOfMemory((len as f64 * 8e-6).ceil() as u64)
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        match &self.mapped {
            None => &self.values[self.start..],
            Some(mapped) => &bytemuck::cast_slice(mapped)[self.start..],
        }
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        match &mut self.mapped {
            None => &mut self.values[self.start..],
            Some(mapped) => &mut bytemuck::cast_slice_mut(mapped)[self.start..],
        }
    }
}
