//! One number type for each instruction set, and the choice between them at run time.
//!
//! A multiplication is fused with an addition only by `mul_add`, and then in every set, so all of them round alike.

mod pair;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::{Add, Div, Mul, Neg, Sub};

use pair::Pair;

/// The most lanes that a [`Real`] has.
pub(crate) const MAX_LANES: usize = 16;

macro_rules! lane_by_lane {
    ($($name:ident),*) => {$(
        #[doc = concat!("[`f64::", stringify!($name), "`] of each lane.")]
        #[inline(always)]
        fn $name(self) -> Self {
            let mut lanes = self.lanes();
            map_lanes(&mut lanes[..Self::LANES], f64::$name);
            Self::load(&lanes)
        }
    )*};
}

#[inline(never)]
fn map_lanes(lanes: &mut [f64], function: fn(f64) -> f64) {
    lanes.iter_mut().for_each(|lane| *lane = function(*lane));
}

#[inline(never)]
fn raise_lanes(bases: &mut [f64], exponents: &[f64]) {
    for (base, exponent) in bases.iter_mut().zip(exponents) {
        // `powf` gives 1 for NaN^0 and 1^NaN, which would hide the NaN.
        let hidden = base.is_nan() || exponent.is_nan();
        *base = if hidden {
            f64::NAN
        } else {
            base.powf(*exponent)
        };
    }
}

/// Joins the halves of a vector until one number is left.
#[inline(always)]
fn fold_lanes<V: Real>(vector: V, join: impl Fn(f64, f64) -> f64) -> f64 {
    let (mut lanes, mut width) = (vector.lanes(), V::LANES / 2);
    while width > 0 {
        for lane in 0..width {
            lanes[lane] = join(lanes[lane], lanes[lane + width]);
        }
        width /= 2;
    }
    lanes[0]
}

/// An `f64`, or a SIMD vector of them.
pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// How many numbers it holds.
    const LANES: usize;
    /// The same number in every lane.
    fn splat(value: f64) -> Self;
    /// The first numbers of a slice.
    fn load(from: &[f64]) -> Self;
    /// Overwrites the first numbers of a slice.
    fn store(self, to: &mut [f64]);
    /// The absolute value.
    fn abs(self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// `other` where it is greater, else `self`: a NaN in `other` is passed over.
    fn at_least(self, other: Self) -> Self;
    /// `other` where it is less, else `self`, likewise.
    fn at_most(self, other: Self) -> Self;
    /// `self * factor + addend`, rounded once.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    /// `then` where `left < right`, and `otherwise` elsewhere, also where a side is NaN.
    fn select_ignoring_nan(left: Self, right: Self, then: Self, otherwise: Self) -> Self;
    /// `then` where `left < right`, `otherwise` where not, and NaN where either side is NaN.
    /// The value that is not chosen has no effect.
    fn select_keeping_nan(left: Self, right: Self, then: Self, otherwise: Self) -> Self;

    /// The name of `select_keeping_nan` in files written by `conserva gen` 0.1.0.
    #[doc(hidden)]
    #[inline(always)]
    fn select(left: Self, right: Self, then: Self, otherwise: Self) -> Self {
        Self::select_keeping_nan(left, right, then, otherwise)
    }

    /// The name of `select_ignoring_nan` in those files.
    #[doc(hidden)]
    #[inline(always)]
    fn choose(left: Self, right: Self, then: Self, otherwise: Self) -> Self {
        Self::select_ignoring_nan(left, right, then, otherwise)
    }

    /// `1 / self`.
    #[inline(always)]
    fn recip(self) -> Self {
        Self::splat(1.0) / self
    }

    /// Its numbers, padded with zeros.
    #[inline(always)]
    fn lanes(self) -> [f64; MAX_LANES] {
        let mut lanes = [0.0; MAX_LANES];
        self.store(&mut lanes);
        lanes
    }

    /// The greatest of its lanes, none of which may be NaN.
    #[inline(always)]
    fn largest(self) -> f64 {
        fold_lanes(self, f64::at_least)
    }

    /// The sum of its lanes, in an order that depends on the instruction set.
    #[inline(always)]
    fn total(self) -> f64 {
        fold_lanes(self, f64::add)
    }

    /// `self` to the power `exponent`.
    #[inline(always)]
    fn power(self, exponent: Self) -> Self {
        let mut lanes = self.lanes();
        raise_lanes(&mut lanes[..Self::LANES], &exponent.lanes());
        Self::load(&lanes)
    }

    /// The error function of each lane.
    #[inline(always)]
    fn erf(self) -> Self {
        let mut lanes = self.lanes();
        map_lanes(&mut lanes[..Self::LANES], libm::erf);
        Self::load(&lanes)
    }

    lane_by_lane!(exp, ln, sin, cos, tan, sinh, cosh, tanh, atan, asinh);
}

impl Real for f64 {
    const LANES: usize = 1;

    #[inline(always)]
    fn splat(value: f64) -> f64 {
        value
    }

    #[inline(always)]
    fn load(from: &[f64]) -> f64 {
        from[0]
    }

    #[inline(always)]
    fn store(self, to: &mut [f64]) {
        to[0] = self;
    }

    #[inline(always)]
    fn abs(self) -> f64 {
        f64::abs(self)
    }

    #[inline(always)]
    fn sqrt(self) -> f64 {
        f64::sqrt(self)
    }

    #[inline(always)]
    fn at_least(self, other: f64) -> f64 {
        if other > self { other } else { self }
    }

    #[inline(always)]
    fn at_most(self, other: f64) -> f64 {
        if other < self { other } else { self }
    }

    #[inline(always)]
    fn mul_add(self, factor: f64, addend: f64) -> f64 {
        f64::mul_add(self, factor, addend)
    }

    #[inline(always)]
    fn select_ignoring_nan(left: f64, right: f64, then: f64, otherwise: f64) -> f64 {
        if left < right { then } else { otherwise }
    }

    #[inline(always)]
    fn select_keeping_nan(left: f64, right: f64, then: f64, otherwise: f64) -> f64 {
        if left < right {
            then
        } else if left >= right {
            otherwise
        } else {
            f64::NAN
        }
    }
}

/// # Safety
///
/// `from` must be valid for reading `V::LANES` numbers.
#[inline(always)]
#[allow(unsafe_code)]
pub(crate) unsafe fn read<V: Real>(from: *const f64) -> V {
    V::load(unsafe { std::slice::from_raw_parts(from, V::LANES) })
}

/// # Safety
///
/// `to` must be valid for writing `V::LANES` numbers.
#[inline(always)]
#[allow(unsafe_code)]
pub(crate) unsafe fn write<V: Real>(value: V, to: *mut f64) {
    value.store(unsafe { std::slice::from_raw_parts_mut(to, V::LANES) });
}

/// Asks for the cache line at an address, which need not be valid.
#[cfg(feature = "krylov")]
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
pub(crate) fn prefetch(address: *const f64) {
    // SAFETY: every x86-64 processor has the instruction, and it never faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
}

/// Work that is written once for every [`Real`].
pub trait Task {
    /// Its result.
    type Output;
    /// Does the work. Mark it `#[inline(always)]`, or it is compiled without vector instructions.
    fn run<V: Real>(self) -> Self::Output;
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InstructionSet(Set);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Set {
    Scalar,
    #[cfg(not(target_arch = "x86_64"))]
    Pair,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl InstructionSet {
    /// One number at a time.
    pub const SCALAR: InstructionSet = InstructionSet(Set::Scalar);

    /// Every instruction set of this processor, the fastest last.
    pub fn available() -> impl Iterator<Item = InstructionSet> {
        #[cfg(target_arch = "x86_64")]
        let vectors = [
            (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"))
                .then_some(Set::Avx2),
            is_x86_feature_detected!("avx512f").then_some(Set::Avx512),
        ];
        #[cfg(not(target_arch = "x86_64"))]
        let vectors = [Some(Set::Pair)];
        std::iter::once(Set::Scalar)
            .chain(vectors.into_iter().flatten())
            .map(InstructionSet)
    }

    /// The fastest instruction set of this processor.
    pub fn best() -> InstructionSet {
        Self::available().last().unwrap_or(Self::SCALAR)
    }

    /// Runs plain loops, which the compiler may vectorise with this instruction set. Mark them `#[inline(always)]`.
    #[inline]
    pub(crate) fn vectorized<R>(self, loops: impl FnOnce() -> R) -> R {
        struct Plain<F>(F);
        impl<R, F: FnOnce() -> R> Task for Plain<F> {
            type Output = R;

            #[inline(always)]
            fn run<V: Real>(self) -> R {
                self.0()
            }
        }
        self.run(Plain(loops))
    }

    /// Runs a task with this instruction set's number type.
    #[inline]
    #[allow(unsafe_code)]
    pub fn run<T: Task>(self, task: T) -> T::Output {
        match self.0 {
            Set::Scalar => task.run::<f64>(),
            #[cfg(not(target_arch = "x86_64"))]
            Set::Pair => task.run::<Pair<f64>>(),
            // SAFETY: only `available` gives out these sets, after it has detected them.
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => unsafe { x86::with_avx2(task) },
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => unsafe { x86::with_avx512(task) },
        }
    }

    /// Runs a task with a number type that holds [`MAX_LANES`] numbers, and so a whole row of a line.
    #[inline]
    #[allow(unsafe_code)]
    pub(crate) fn run_on_rows<T: Task>(self, task: T) -> T::Output {
        match self.0 {
            // SAFETY: as in `run`.
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => unsafe { x86::with_avx2_on_rows(task) },
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => unsafe { x86::with_avx512(task) },
            _ => task.run::<Pair<Pair<Pair<Pair<f64>>>>>(),
        }
    }
}

#[cfg(test)]
mod tests;
