//! Reduces a sum of fractions modulo differences, keeping the fluxes.
//!
//! A term and a shifted copy of it differ by a difference. So each term is moved to a standard place, fixed by its
//! denominator or else by its monomial, and what meets there is added. A numerator that lies in the ideal of its
//! denominator's factors is split into fractions with smaller denominators. Nothing is left of a divergence.

use std::collections::BTreeMap;

use conserva_calculus::{Id, unit_offset};
use conserva_syntax::Offset;

use crate::algebra::{Algebra, Fraction, Parts, Pivots, Poly, Result};

/// A fraction at another grid point.
pub fn moved(algebra: &mut Algebra, fraction: &Fraction, by: Offset) -> Result<Fraction> {
    if by == Offset::default() {
        return Ok(fraction.clone());
    }
    if let Some(renamed) = algebra.with_shifted_variables(fraction, by)? {
        return Ok(renamed);
    }
    let node = algebra.node_of(fraction);
    let node = algebra.graph.shift(node, by);
    algebra.value(node)
}

/// The terms of a fraction, one for each monomial in what reads the fields.
pub fn monomial_terms(algebra: &Algebra, fraction: &Fraction) -> Vec<Fraction> {
    fraction.terms_in(|variable| algebra.reads_fields(variable))
}

/// What [`reduce`] makes of a sum: it equals `Dm(flux, axis)`, differences along the other axes, and `rest`.
#[derive(Default)]
pub struct Reduction {
    pub flux: Parts,
    pub rest: Parts,
}

/// Terms that share a denominator up to a shift, each with the corner of its own.
type Class = Vec<(Offset, Fraction)>;

struct Reducer<'a> {
    axes: &'a [usize],
    /// By the number of factors, the total power and the denominator at the origin, so that the largest goes first.
    classes: BTreeMap<(usize, i32, Id), Class>,
    /// Terms whose denominators are monomials, by their corner.
    monomials: BTreeMap<Offset, Fraction>,
    result: Reduction,
}

/// Reduces `terms` modulo differences along `axes`, keeping the flux along the first.
pub fn reduce(algebra: &mut Algebra, terms: Parts, axes: &[usize]) -> Result<Reduction> {
    let mut reducer = Reducer {
        axes,
        classes: BTreeMap::new(),
        monomials: BTreeMap::new(),
        result: Reduction::default(),
    };
    for term in terms.into_terms() {
        reducer.classify(algebra, term)?;
    }
    while let Some((key, class)) = reducer.classes.pop_last() {
        reducer.merge(algebra, (key.0, key.1), class)?;
    }
    let monomials = std::mem::take(&mut reducer.monomials);
    let placed = reducer.gather(algebra, monomials.into_iter().collect(), Offset::default())?;
    reducer.result.rest.add(algebra, placed);
    Ok(reducer.result)
}

fn rank(factors: &[(Poly, i32)]) -> (usize, i32) {
    (factors.len(), factors.iter().map(|factor| factor.1).sum())
}

impl Reducer<'_> {
    /// The lowest corner of the grid values that some variables read.
    fn corner(&self, algebra: &Algebra, variables: &[usize]) -> Offset {
        let values = algebra.graph.grid_values(&algebra.nodes(variables));
        let lowest = |axis: usize| {
            let shifts = values.iter().map(|value| value.shift[axis]);
            shifts.min().filter(|_| self.axes.contains(&axis))
        };
        std::array::from_fn(|axis| lowest(axis).unwrap_or(0))
    }

    fn classify(&mut self, algebra: &mut Algebra, term: Fraction) -> Result<()> {
        let factors = algebra.poles(&term);
        if factors.iter().all(|(factor, _)| factor.len() == 1) {
            for term in monomial_terms(algebra, &term) {
                let total = self
                    .monomials
                    .entry(self.corner(algebra, &term.variables()))
                    .or_insert_with(|| 0.into());
                *total = &*total + term;
            }
            return Ok(());
        }
        let below = Fraction::product_of(&factors);
        let place = self.corner(algebra, &below.variables());
        let standard = moved(algebra, &below, place.map(|steps| -steps))?
            .numerator()
            .primitive()
            .1;
        let (count, power) = rank(&factors);
        self.classes
            .entry((count, power, algebra.node_of_poly(&standard)))
            .or_default()
            .push((place, term));
        Ok(())
    }

    /// Adds the terms of a class at one place, and hands on what has a smaller denominator.
    fn merge(&mut self, algebra: &mut Algebra, size: (usize, i32), class: Class) -> Result<()> {
        // Along the flux's own axis, staying near the terms keeps the flux short.
        let mut place = Offset::default();
        if let Some(&axis) = self.axes.first() {
            place[axis] = class.iter().map(|it| it.0[axis]).min().unwrap_or(0);
        }
        let total = self.gather(algebra, class, place)?;
        if let Some(cancelled) = algebra.cancel_roots(&total)? {
            return self.classify(algebra, cancelled);
        }
        let factors = if total.is_zero() {
            Vec::new()
        } else {
            algebra.poles(&total)
        };
        if rank(&factors) < size {
            return self.classify(algebra, total);
        }
        let members: Vec<Fraction> = factors.iter().map(|(factor, _)| factor.into()).collect();
        let below = Fraction::from(total.denominator());
        let above = Fraction::from(total.numerator());
        let mut division = algebra.divide(&above, &members, Pivots::FreeOfFields)?;
        // Determinants have no variable to eliminate by, yet their difference may be the numerator.
        let columns = Vec::from_iter(members.iter().map(|member| vec![member.clone()]));
        if !division.remainder.is_zero()
            && members.len() > 1
            && let Some(weights) = algebra.constant_combination(&columns, &[above])?
        {
            division.cofactors = weights.into_iter().enumerate().collect();
            division.cofactors.retain(|_, weight| !weight.is_zero());
            division.remainder = 0.into();
        }
        for (index, cofactor) in division.cofactors {
            let part = cofactor * &members[index] / &below;
            // A relation can put a cancelled factor back; such a part would be classified again without end.
            if rank(&algebra.poles(&part)) < size {
                self.classify(algebra, part)?
            } else {
                self.result.rest.add(algebra, part)
            }
        }
        self.result.rest.add(algebra, division.remainder / below);
        Ok(())
    }

    /// The sum of some terms at one corner. Along the flux's own axis they move last, from the farthest inwards, and
    /// those that have met move together: f[1] = f + step * Dm(f[1]).
    fn gather(&mut self, algebra: &mut Algebra, terms: Class, to: Offset) -> Result<Fraction> {
        let Some(&axis) = self.axes.first() else {
            return Ok(terms.into_iter().map(|it| it.1).sum());
        };
        let mut by_distance: BTreeMap<i32, Fraction> = BTreeMap::new();
        let join = |all: &mut BTreeMap<i32, Fraction>, distance, term: Fraction| {
            let sum = all.remove(&distance).into_iter().chain([term]).sum();
            all.insert(distance, sum);
        };
        for (from, term) in terms {
            let mut across: Offset = std::array::from_fn(|other| to[other] - from[other]);
            let distance = -std::mem::take(&mut across[axis]);
            join(&mut by_distance, distance, moved(algebra, &term, across)?);
        }
        let step = algebra.step(axis)?;
        loop {
            let farthest = by_distance.keys().copied().max_by_key(|it| it.abs());
            let distance = farthest.unwrap_or(0);
            let term = by_distance.remove(&distance).unwrap_or_else(|| 0.into());
            if distance == 0 {
                return Ok(term);
            }
            let next = moved(algebra, &term, unit_offset(axis, -distance.signum()))?;
            let flux = if distance > 0 { term } else { -next.clone() };
            self.result.flux.add(algebra, flux * &step);
            join(&mut by_distance, distance - distance.signum(), next);
        }
    }
}
