//! Reductions and agreements. Every rank must make the same calls in the same order.
//!
//! Each rank folds the same gathered values in the same order, so all get the same bits.

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::Ranks;
use crate::error::Failure;
use crate::monitor::Sum;
use crate::{Cause, SetupError};

#[doc(hidden)]
impl Ranks {
    /// Whether it holds on some rank.
    #[inline]
    pub fn any(&self, holds: bool) -> bool {
        match self.are_several() {
            true => self.gather(&[u8::from(holds)]).contains(&1),
            false => holds,
        }
    }

    /// Replaces each value by a fold of those of all ranks.
    #[inline]
    pub fn reduce(&self, values: &mut [f64], join: impl Fn(f64, f64) -> f64) {
        self.replace_each(values, |all| all.reduce(&join).unwrap_or(f64::NAN));
    }

    /// Replaces each value by its compensated sum over the ranks.
    #[inline]
    pub fn sum(&self, values: &mut [f64]) {
        self.replace_each(values, |all| {
            let mut sum = Sum::default();
            all.for_each(|term| sum.add(term));
            // The error of an infinite sum is no number.
            if sum.sum.is_finite() {
                sum.value()
            } else {
                sum.sum
            }
        });
    }

    #[inline]
    fn replace_each(
        &self,
        values: &mut [f64],
        fold: impl Fn(&mut dyn Iterator<Item = f64>) -> f64,
    ) {
        if self.are_several() {
            let (all, len) = (self.gather(values), values.len());
            for (place, value) in values.iter_mut().enumerate() {
                *value = fold(&mut all[place..].iter().step_by(len).copied());
            }
        }
    }

    /// The values of all ranks one after another, on the first rank. The others get none.
    pub fn concatenate<T: Pod>(&self, own: &[T]) -> Vec<T> {
        let lengths = self.gather(&[own.len()]);
        if self.rank() > 0 {
            let send = (!own.is_empty()).then_some((0, cast_slice(own)));
            self.exchange(send.as_slice(), &mut [], &mut || {});
            return Vec::new();
        }
        let mut all = own.to_vec();
        all.resize(lengths.iter().sum(), T::zeroed());
        let mut rest = &mut all[own.len()..];
        let others = lengths.iter().enumerate().skip(1).filter(|it| *it.1 > 0);
        let parts = others
            .filter_map(|(rank, len)| Some((rank, cast_slice_mut(rest.split_off_mut(..*len)?))));
        self.exchange(&[], &mut Vec::from_iter(parts), &mut || {});
        all
    }

    /// The values of one rank, on every rank.
    pub fn broadcast<T: Pod>(&self, from: usize, mut values: Vec<T>) -> Vec<T> {
        values.resize(self.gather(&[values.len()])[from], T::zeroed());
        if self.rank() == from {
            let others = (0..self.count()).filter(|rank| *rank != from);
            let sends = Vec::from_iter(others.map(|rank| (rank, cast_slice(&values))));
            self.exchange(&sends, &mut [], &mut || {});
        } else {
            self.exchange(&[], &mut [(from, cast_slice_mut(&mut values))], &mut || {});
        }
        values
    }

    /// The lowest rank that has a message, with that message.
    pub fn first_message(&self, own: Option<String>) -> Option<(usize, String)> {
        if !self.are_several() {
            return own.map(|it| (0, it));
        }
        let flags = self.gather(&[u8::from(own.is_some())]);
        let first = flags.iter().position(|flag| *flag == 1)?;
        let bytes = self.broadcast(first, own.unwrap_or_default().into_bytes());
        Some((first, String::from_utf8_lossy(&bytes).into_owned()))
    }
}

impl Ranks {
    /// Lets one rank after another continue a fold, which then has the bits that one process would get.
    pub(crate) fn in_turn(&self, mut value: f64, fold: impl FnOnce(f64) -> f64) -> f64 {
        if !self.are_several() {
            return fold(value);
        }
        if let Some(before) = self.rank().checked_sub(1) {
            let bytes = bytemuck::bytes_of_mut(&mut value);
            self.exchange(&[], &mut [(before, bytes)], &mut || {});
        }
        let (value, last) = (fold(value), self.count() - 1);
        if self.rank() < last {
            let send = (self.rank() + 1, bytemuck::bytes_of(&value));
            self.exchange(&[send], &mut [], &mut || {});
        }
        self.gather(&[value])[last]
    }

    /// Gives every rank the error of the lowest one that has any.
    pub(crate) fn agree<T>(&self, result: Result<T, SetupError>) -> Result<T, SetupError> {
        if !self.are_several() {
            return result;
        }
        let own = result.as_ref().err().map(SetupError::to_string);
        match self.first_message(own.clone()) {
            Some((_, first)) if own.as_ref() != Some(&first) => Err(SetupError::Invalid(first)),
            _ => result,
        }
    }

    /// Gives every rank the failure of the lowest one that has any.
    #[inline]
    pub(crate) fn first_failure(&self, own: Result<(), Failure>) -> Result<(), Failure> {
        match self.are_several() && self.any(own.is_err()) {
            true => self.failures(own.err()).next().map_or(own, Err),
            false => own,
        }
    }

    /// The failures of all ranks, in their order.
    pub(crate) fn failures(&self, own: Option<Failure>) -> impl Iterator<Item = Failure> + use<> {
        let words = own.map_or([u64::MAX; 4], |it| {
            let cause = it.cause as u64;
            [
                cause,
                it.subject as u64,
                it.point as u64,
                it.value.to_bits(),
            ]
        });
        let all = self.gather(&[words]).into_iter();
        all.filter_map(|[cause, subject, point, value]| {
            let cause = Cause::ALL.into_iter().find(|it| *it as u64 == cause)?;
            let value = f64::from_bits(value);
            Some(Failure::new(cause, subject as usize, point as isize, value))
        })
    }
}
