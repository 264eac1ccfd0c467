//! The AVX2 and AVX-512 number types.
//!
//! SAFETY, for every intrinsic here: the types are private and reach other code only through the `with_` functions,
//! whose callers have detected the instructions. Loads and stores check their slice's length.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::pair::Pair;
use super::{Real, Task};

#[target_feature(enable = "avx2,fma")]
pub(super) fn with_avx2<T: Task>(task: T) -> T::Output {
    align_stack();
    task.run::<Pair<Avx2>>()
}

#[target_feature(enable = "avx512f")]
pub(super) fn with_avx512<T: Task>(task: T) -> T::Output {
    align_stack();
    task.run::<Pair<Avx512>>()
}

#[target_feature(enable = "avx2,fma")]
pub(super) fn with_avx2_on_rows<T: Task>(task: T) -> T::Output {
    align_stack();
    task.run::<Pair<Pair<Avx2>>>()
}

/// Without an aligned local, the compiler spills vectors to unaligned places. Such a place can straddle two pages,
/// which makes a loop several times as slow in some runs of a program.
#[inline(always)]
fn align_stack() {
    #[repr(align(64))]
    struct Line(#[allow(dead_code)] u8);
    std::hint::black_box(&mut Line(0));
}

#[derive(Clone, Copy)]
struct Avx2(__m256d);

#[derive(Clone, Copy)]
struct Avx512(__m512d);

macro_rules! operators {
    ($vector:ident: $($operator:ident $method:ident $intrinsic:ident),*) => {
        $(impl $operator for $vector {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        })*

        impl Neg for $vector {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self::splat(-0.0) - self
            }
        }
    };
}

operators!(Avx2: Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd);
operators!(Avx512: Add add _mm512_add_pd, Sub sub _mm512_sub_pd, Mul mul _mm512_mul_pd, Div div _mm512_div_pd);

macro_rules! basics {
    ($lanes:literal, $splat:ident, $load:ident, $store:ident, $sqrt:ident, $max:ident, $min:ident, $mul_add:ident) => {
        const LANES: usize = $lanes;

        #[inline(always)]
        fn splat(value: f64) -> Self {
            Self(unsafe { $splat(value) })
        }

        #[inline(always)]
        fn load(from: &[f64]) -> Self {
            assert!(from.len() >= $lanes);
            Self(unsafe { $load(from.as_ptr()) })
        }

        #[inline(always)]
        fn store(self, to: &mut [f64]) {
            assert!(to.len() >= $lanes);
            unsafe { $store(to.as_mut_ptr(), self.0) }
        }

        #[inline(always)]
        fn sqrt(self) -> Self {
            Self(unsafe { $sqrt(self.0) })
        }

        #[inline(always)]
        fn at_least(self, other: Self) -> Self {
            Self(unsafe { $max(other.0, self.0) })
        }

        #[inline(always)]
        fn at_most(self, other: Self) -> Self {
            Self(unsafe { $min(other.0, self.0) })
        }

        #[inline(always)]
        fn mul_add(self, factor: Self, addend: Self) -> Self {
            Self(unsafe { $mul_add(self.0, factor.0, addend.0) })
        }
    };
}

impl Real for Avx2 {
    basics!(
        4,
        _mm256_set1_pd,
        _mm256_loadu_pd,
        _mm256_storeu_pd,
        _mm256_sqrt_pd,
        _mm256_max_pd,
        _mm256_min_pd,
        _mm256_fmadd_pd
    );

    #[inline(always)]
    fn abs(self) -> Self {
        Self(unsafe { _mm256_andnot_pd(_mm256_set1_pd(-0.0), self.0) })
    }

    #[inline(always)]
    fn select_ignoring_nan(left: Self, right: Self, then: Self, otherwise: Self) -> Self {
        unsafe {
            let less = _mm256_cmp_pd::<_CMP_LT_OQ>(left.0, right.0);
            // Unlike a blend, this shrinks to one instruction where a side is zero.
            let (then, otherwise) = (
                _mm256_and_pd(less, then.0),
                _mm256_andnot_pd(less, otherwise.0),
            );
            Self(_mm256_or_pd(then, otherwise))
        }
    }

    #[inline(always)]
    fn select_keeping_nan(left: Self, right: Self, then: Self, otherwise: Self) -> Self {
        let chosen = Self::select_ignoring_nan(left, right, then, otherwise);
        unsafe {
            // A lane of all ones is a NaN.
            let unordered = _mm256_cmp_pd::<_CMP_UNORD_Q>(left.0, right.0);
            Self(_mm256_or_pd(chosen.0, unordered))
        }
    }
}

impl Real for Avx512 {
    basics!(
        8,
        _mm512_set1_pd,
        _mm512_loadu_pd,
        _mm512_storeu_pd,
        _mm512_sqrt_pd,
        _mm512_max_pd,
        _mm512_min_pd,
        _mm512_fmadd_pd
    );

    #[inline(always)]
    fn abs(self) -> Self {
        Self(unsafe { _mm512_abs_pd(self.0) })
    }

    #[inline(always)]
    fn select_ignoring_nan(left: Self, right: Self, then: Self, otherwise: Self) -> Self {
        unsafe {
            let less = _mm512_cmp_pd_mask::<_CMP_LT_OQ>(left.0, right.0);
            Self(_mm512_mask_blend_pd(less, otherwise.0, then.0))
        }
    }

    #[inline(always)]
    fn select_keeping_nan(left: Self, right: Self, then: Self, otherwise: Self) -> Self {
        unsafe {
            let less = _mm512_cmp_pd_mask::<_CMP_LT_OQ>(left.0, right.0);
            let not_less = _mm512_cmp_pd_mask::<_CMP_GE_OQ>(left.0, right.0);
            let rest = _mm512_mask_blend_pd(not_less, _mm512_set1_pd(f64::NAN), otherwise.0);
            Self(_mm512_mask_blend_pd(less, rest, then.0))
        }
    }
}
