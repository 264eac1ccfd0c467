//! The waves in which a field is expanded along one axis, and the transforms of one line.
//!
//! A periodic axis has the waves `exp(i θ j)`. Between walls a field has cosines if it is even at the left wall and
//! sines if it is odd there, with `θ = π k / cells`, or `π (k + 1/2) / cells` if the walls differ. All of those come
//! from one FFT of twice the length, which transforms the real and the imaginary part of a line separately.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

const ZERO: Complex64 = Complex64::ZERO;

/// How a field continues beyond the walls of an axis.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Symmetry {
    pub staggered: bool,
    /// At the left wall and at the right.
    pub odd: [bool; 2],
}

impl Symmetry {
    fn position(self) -> f64 {
        f64::from(self.staggered) / 2.0
    }

    fn is_mixed(self) -> bool {
        self.odd[0] != self.odd[1]
    }
}

/// The sines or cosines of one field.
struct Walls {
    symmetry: Symmetry,
    /// The points that the symmetry leaves free, and the modes that are not zero on them.
    points: Range<usize>,
    modes: Range<usize>,
    /// For each point: the factor that moves the modes by a half, if the walls differ.
    twiddles: Vec<Complex64>,
    /// For each mode: the weight of the FFT's entry. Its mirror image has the conjugate weight.
    weights: Vec<Complex64>,
}

impl Walls {
    fn new(cells: usize, symmetry: Symmetry) -> Self {
        let [left, right] = symmetry.odd.map(usize::from);
        let (points, modes) = match (symmetry.staggered, symmetry.is_mixed()) {
            (false, false) => (left..cells + 1 - right, left..cells + 1 - right),
            (false, true) => (left..cells + 1 - right, 0..cells),
            (true, false) => (0..cells, left..cells + left),
            (true, true) => (0..cells, 0..cells),
        };
        let half = f64::from(symmetry.is_mixed()) / 2.0;
        let twiddle = |point| Complex64::cis(-PI * half * point as f64 / cells as f64);
        let weight = |mode: usize| {
            let phase = -PI * (mode as f64 + half) * symmetry.position() / cells as f64;
            let sine = [Complex64::ONE, Complex64::I][left];
            sine * Complex64::from_polar(f64::from(modes.contains(&mode)) / 2.0, phase)
        };
        Walls {
            symmetry,
            twiddles: (0..=cells).filter(|_| half > 0.0).map(twiddle).collect(),
            weights: (0..=cells).map(weight).collect(),
            points,
            modes,
        }
    }

    fn twiddle(&self, line: &mut [Complex64]) {
        (line.iter_mut().zip(&self.twiddles)).for_each(|(value, twiddle)| *value *= twiddle);
    }

    /// The entry of the FFT for the opposite wave.
    fn mirror(&self, mode: usize, len: usize) -> usize {
        match mode + usize::from(self.symmetry.is_mixed()) {
            0 => 0,
            back => len - back,
        }
    }
}

/// Turns the spectrum of `a + i b` into the first halves of twice those of `a`, in its place, and of `b`.
#[inline(always)]
fn split(line: &mut [Complex64], second: &mut [Complex64]) {
    let (len, pairs) = (line.len(), line.len().div_ceil(2));
    let (own, opposite) = line.split_at_mut(pairs);
    let modes = own[1..].iter_mut().zip(opposite.iter().rev());
    for ((own, opposite), second) in modes.zip(&mut second[1..pairs]) {
        *second = Complex64::new(own.im + opposite.im, opposite.re - own.re);
        *own += opposite.conj();
    }
    // The constant and the shortest wave are their own opposites.
    for mode in [0, pairs].into_iter().take(2 - len % 2) {
        (line[mode], second[mode]) = ((2.0 * line[mode].re).into(), (2.0 * line[mode].im).into());
    }
}

/// Undoes [`split`], but for its factor.
#[inline(always)]
fn join(line: &mut [Complex64], second: &[Complex64]) {
    let (len, pairs) = (line.len(), line.len().div_ceil(2));
    let (own, opposite) = line.split_at_mut(pairs);
    let modes = own[1..].iter_mut().zip(opposite.iter_mut().rev());
    for ((own, opposite), second) in modes.zip(&second[1..pairs]) {
        *opposite = Complex64::new(own.re + second.im, second.re - own.im);
        *own = Complex64::new(own.re - second.im, own.im + second.re);
    }
    for mode in [0, pairs].into_iter().take(2 - len % 2) {
        line[mode].im = second[mode].re;
    }
}

/// The waves of all unknowns along one axis.
pub(super) struct Basis {
    cells: usize,
    /// One for each unknown; none if the axis is periodic.
    walls: Vec<Walls>,
    /// Whether the lines are complex before the transform, which a periodic axis before this one has made them.
    pub takes_complex: bool,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

impl Basis {
    pub fn new(
        planner: &mut FftPlanner<f64>,
        cells: usize,
        symmetries: &[Symmetry],
        takes_complex: bool,
    ) -> Self {
        let (forward, inverse) = match symmetries {
            [] => (
                planner.plan_fft_forward(cells),
                planner.plan_fft_inverse(cells),
            ),
            _ => [2 * cells; 2]
                .map(|len| planner.plan_fft_forward(len))
                .into(),
        };
        Basis {
            cells,
            walls: symmetries.iter().map(|it| Walls::new(cells, *it)).collect(),
            takes_complex,
            forward,
            inverse,
        }
    }

    pub fn is_periodic(&self) -> bool {
        self.walls.is_empty()
    }

    pub fn gives_complex(&self) -> bool {
        self.takes_complex || self.is_periodic()
    }

    /// Whether it turns real lines into the halves of their spectra.
    fn halves(&self) -> bool {
        self.is_periodic() && !self.takes_complex
    }

    /// The points of an unknown that the transform takes.
    pub fn points(&self, unknown: usize) -> Range<usize> {
        (self.walls.get(unknown)).map_or(0..self.cells, |it| it.points.clone())
    }

    /// The number of modes, which is the same for all unknowns.
    pub fn modes(&self) -> usize {
        match self.is_periodic() {
            true if self.halves() => self.cells / 2 + 1,
            true => self.cells,
            false => self.cells + 1,
        }
    }

    pub fn has_mode(&self, unknown: usize, mode: usize) -> bool {
        (self.walls.get(unknown)).is_none_or(|it| it.modes.contains(&mode))
    }

    /// Whether the first mode of an unknown is the constant.
    pub fn has_constant(&self, unknown: usize) -> bool {
        (self.walls.get(unknown)).is_none_or(|it| it.symmetry.odd == [false; 2])
    }

    /// The length that a line needs while it is transformed, and that of the FFT's scratch memory.
    pub fn lengths(&self) -> [usize; 2] {
        let scratch = [&self.forward, &self.inverse].map(|fft| fft.get_inplace_scratch_len());
        [
            self.forward.len().max(self.modes()),
            scratch[0].max(scratch[1]),
        ]
    }

    /// What a shift makes of a mode of the unknown `column`, in the same mode of `row`. Between walls, the part with
    /// the other symmetry is left out.
    pub fn shift_factor(&self, [row, column]: [usize; 2], shift: isize, mode: usize) -> Complex64 {
        if self.is_periodic() {
            let turns = (mode as isize * shift) % self.cells as isize;
            return Complex64::cis(2.0 * PI * turns as f64 / self.cells as f64);
        }
        let [row, column] = [row, column].map(|it| self.walls[it].symmetry);
        let angle = PI * (mode as f64 + f64::from(row.is_mixed()) / 2.0) / self.cells as f64;
        let (sin, cos) = (angle * (shift as f64 + column.position() - row.position())).sin_cos();
        Complex64::from(match (row.odd[0], column.odd[0]) {
            _ if row.is_mixed() != column.is_mixed() => 0.0,
            (true, false) => -sin,
            (false, true) => sin,
            _ => cos,
        })
    }

    /// The factor that a forward and an inverse transform leave on a mode of an unknown.
    pub fn gain(&self, unknown: usize, mode: usize) -> f64 {
        match self.walls.get(unknown) {
            Some(it) if it.symmetry.is_mixed() || !mode.is_multiple_of(self.cells) => {
                self.cells as f64 / 2.0
            }
            None if self.halves() => 2.0 * self.cells as f64,
            _ => self.cells as f64,
        }
    }

    /// Transforms `line`, which holds the unknown's points at their indices. Two real lines are its real and its
    /// imaginary part; if they become complex, the second goes to `next`.
    #[inline(always)]
    pub fn forward(
        &self,
        unknown: usize,
        [line, next]: [&mut [Complex64]; 2],
        scratch: &mut [Complex64],
    ) {
        let (cells, len) = (self.cells, self.forward.len());
        let Some(walls) = self.walls.get(unknown) else {
            self.forward.process_with_scratch(&mut line[..len], scratch);
            if self.halves() {
                split(&mut line[..cells], next);
            }
            return;
        };
        line[..walls.points.start].fill(ZERO);
        line[walls.points.end..len].fill(ZERO);
        if !walls.symmetry.staggered {
            line[0] *= 0.5;
            line[cells] *= 0.5;
        }
        walls.twiddle(line);
        self.forward.process_with_scratch(&mut line[..len], scratch);
        for (mode, weight) in walls.weights.iter().enumerate() {
            line[mode] = weight * line[mode] + weight.conj() * line[walls.mirror(mode, len)];
        }
    }

    /// Undoes [`Basis::forward`], but for the [gain](Basis::gain).
    #[inline(always)]
    pub fn inverse(
        &self,
        unknown: usize,
        [line, next]: [&mut [Complex64]; 2],
        scratch: &mut [Complex64],
    ) {
        let (cells, len) = (self.cells, self.inverse.len());
        let Some(walls) = self.walls.get(unknown) else {
            if self.halves() {
                join(&mut line[..cells], next);
            }
            return self.inverse.process_with_scratch(&mut line[..len], scratch);
        };
        line[cells + 1..len].fill(ZERO);
        for (mode, weight) in walls.weights.iter().enumerate().rev() {
            let value = line[mode];
            line[mode] = weight * value;
            line[walls.mirror(mode, len)] += weight.conj() * value;
        }
        self.inverse.process_with_scratch(&mut line[..len], scratch);
        walls.twiddle(line);
    }
}
