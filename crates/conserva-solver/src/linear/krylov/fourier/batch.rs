//! Some neighbouring lines, copied side by side so that they can be transformed.

use std::ops::Range;

use num_complex::Complex64;

use super::basis::Basis;
use super::pass::width;
use crate::runtime::prefetch;

/// The lines in a batch. Lines that cross the rows of an array then take whole cache lines.
pub(super) const LINES: usize = 16;

/// The points of a line that are fetched before they are needed.
const AHEAD: usize = 8;

/// Where the lines of an array lie.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub values: &'a [f64],
    /// The index of the first number of each line in the batch.
    pub starts: &'a [usize],
    /// The distance from one point of a line to the next.
    pub step: usize,
}

/// A slot for each line. Two real lines share the slot of the first, as its real and its imaginary part.
pub(super) struct Batch {
    slots: Vec<Complex64>,
    stride: usize,
    scratch: Vec<Complex64>,
}

impl Batch {
    pub fn new([line, scratch]: [usize; 2]) -> Self {
        // An odd number of cache lines keeps the slots out of each other's cache sets.
        let stride = (line.div_ceil(4) | 1) * 4;
        Batch {
            slots: vec![Complex64::ZERO; (LINES + 1) * stride],
            stride,
            scratch: vec![Complex64::ZERO; scratch],
        }
    }

    #[inline(always)]
    pub fn slot(&mut self, line: usize) -> &mut [Complex64] {
        &mut self.slots[line * self.stride..][..self.stride]
    }

    /// Copies lines to these places of their slots.
    #[inline(always)]
    pub fn gather(&mut self, source: Source, places: Range<usize>, is_complex: bool) {
        let Source {
            values,
            starts,
            step,
        } = source;
        let (width, len) = (width(is_complex), places.len());
        let is_block =
            starts.len() == LINES && starts[LINES - 1] == starts[0] + width * (LINES - 1);
        if is_block && step > width {
            // Two neighbouring numbers are a complex one, or one point of two real lines.
            let (stride, count) = (self.stride * (3 - width), width * LINES / 2);
            for (place, start) in places.zip((starts[0]..).step_by(step)) {
                let row: &[Complex64] = bytemuck::cast_slice(&values[start..][..2 * count]);
                // The processor does not foresee such a stride.
                for line in (0..=2 * count).step_by(8) {
                    prefetch(values.as_ptr().wrapping_add(start + AHEAD * step + line));
                }
                let slots = &mut self.slots[place..][..=(count - 1) * stride];
                for (line, value) in row.iter().enumerate() {
                    slots[line * stride] = *value;
                }
            }
            return;
        }
        for line in (0..starts.len()).step_by(3 - width) {
            let real = &values[starts[line]..];
            let imaginary = match is_complex {
                true => &real[1..],
                false => &values[starts[(line + 1).min(starts.len() - 1)]..],
            };
            let slot = &mut self.slot(line)[places.clone()];
            if step == 1 {
                let pairs = real[..len].iter().zip(&imaginary[..len]);
                (slot.iter_mut().zip(pairs)).for_each(|(it, (a, b))| *it = Complex64::new(*a, *b));
            } else {
                for (point, value) in slot.iter_mut().enumerate() {
                    *value = Complex64::new(real[point * step], imaginary[point * step]);
                }
            }
        }
    }

    /// Copies the slots from the place `first` on to these lines.
    #[inline(always)]
    pub fn scatter(&mut self, targets: &mut [&mut [f64]], first: usize, is_complex: bool) {
        for (line, target) in targets.iter_mut().enumerate() {
            let slot = &self.slot(if is_complex { line } else { line & !1 })[first..];
            match line % 2 {
                _ if is_complex => {
                    target.copy_from_slice(&bytemuck::cast_slice(slot)[..target.len()])
                }
                0 => (target.iter_mut().zip(slot)).for_each(|(it, value)| *it = value.re),
                _ => (target.iter_mut().zip(slot)).for_each(|(it, value)| *it = value.im),
            }
        }
    }

    /// Takes so many lines of an unknown to their modes.
    #[inline(always)]
    pub fn forward(&mut self, basis: &Basis, unknown: usize, lines: usize) {
        for line in (0..lines).step_by(if basis.takes_complex { 1 } else { 2 }) {
            let (own, next) = self.slots[line * self.stride..].split_at_mut(self.stride);
            basis.forward(unknown, [own, next], &mut self.scratch);
        }
    }

    /// Takes them back.
    #[inline(always)]
    pub fn inverse(&mut self, basis: &Basis, unknown: usize, lines: usize) {
        // A last real line has no partner, and what is left in that slot would leak into it.
        if !basis.takes_complex && lines % 2 == 1 {
            self.slot(lines).fill(Complex64::ZERO);
        }
        for line in (0..lines).step_by(if basis.takes_complex { 1 } else { 2 }) {
            let (own, next) = self.slots[line * self.stride..].split_at_mut(self.stride);
            basis.inverse(unknown, [own, next], &mut self.scratch);
        }
    }
}
