//! Two lanes in plain Rust, for processors whose baseline has 128-bit vectors, as NEON is on AArch64.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::Real;

#[derive(Clone, Copy)]
#[repr(align(16))]
pub(super) struct Pair([f64; 2]);

macro_rules! each_lane {
    ($function:path, $($operand:expr),*) => {
        Pair([$function($($operand.0[0]),*), $function($($operand.0[1]),*)])
    };
}

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Pair {
            type Output = Pair;
            #[inline(always)]
            fn $method(self, other: Pair) -> Pair {
                each_lane!($operator::$method, self, other)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl Neg for Pair {
    type Output = Pair;
    #[inline(always)]
    fn neg(self) -> Pair {
        each_lane!(Neg::neg, self)
    }
}

impl Real for Pair {
    const LANES: usize = 2;

    #[inline(always)]
    fn splat(value: f64) -> Pair {
        Pair([value; 2])
    }

    #[inline(always)]
    fn load(from: &[f64]) -> Pair {
        Pair([from[0], from[1]])
    }

    #[inline(always)]
    fn store(self, to: &mut [f64]) {
        to[..2].copy_from_slice(&self.0);
    }

    #[inline(always)]
    fn abs(self) -> Pair {
        each_lane!(f64::abs, self)
    }

    #[inline(always)]
    fn sqrt(self) -> Pair {
        each_lane!(f64::sqrt, self)
    }

    #[inline(always)]
    fn at_least(self, other: Pair) -> Pair {
        each_lane!(Real::at_least, self, other)
    }

    #[inline(always)]
    fn select(left: Pair, right: Pair, then: Pair, otherwise: Pair) -> Pair {
        each_lane!(Real::select, left, right, then, otherwise)
    }
}
