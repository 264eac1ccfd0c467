//! Two numbers or vectors side by side.
//!
//! Two `f64` fill the 128-bit vectors that some processors always have, as AArch64 has NEON. Two wider vectors give
//! the processor independent work while it waits for a division.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::Real;

#[derive(Clone, Copy)]
pub(super) struct Pair<V>([V; 2]);

macro_rules! on_both {
    ($function:path, $($operand:expr),*) => {
        Pair([$function($($operand.0[0]),*), $function($($operand.0[1]),*)])
    };
}

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl<V: Real> $operator for Pair<V> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                on_both!($operator::$method, self, other)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl<V: Real> Neg for Pair<V> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        on_both!(Neg::neg, self)
    }
}

impl<V: Real> Real for Pair<V> {
    const LANES: usize = 2 * V::LANES;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Pair([V::splat(value); 2])
    }

    #[inline(always)]
    fn load(from: &[f64]) -> Self {
        Pair([V::load(from), V::load(&from[V::LANES..])])
    }

    #[inline(always)]
    fn store(self, to: &mut [f64]) {
        self.0[0].store(to);
        self.0[1].store(&mut to[V::LANES..]);
    }

    #[inline(always)]
    fn abs(self) -> Self {
        on_both!(Real::abs, self)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        on_both!(Real::sqrt, self)
    }

    #[inline(always)]
    fn at_least(self, other: Self) -> Self {
        on_both!(Real::at_least, self, other)
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> Self {
        on_both!(Real::at_most, self, other)
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        on_both!(Real::mul_add, self, factor, addend)
    }

    #[inline(always)]
    fn select_ignoring_nan(left: Self, right: Self, then: Self, otherwise: Self) -> Self {
        on_both!(Real::select_ignoring_nan, left, right, then, otherwise)
    }

    #[inline(always)]
    fn largest(self) -> f64 {
        self.0[0].at_least(self.0[1]).largest()
    }

    #[inline(always)]
    fn select_keeping_nan(left: Self, right: Self, then: Self, otherwise: Self) -> Self {
        on_both!(Real::select_keeping_nan, left, right, then, otherwise)
    }
}
