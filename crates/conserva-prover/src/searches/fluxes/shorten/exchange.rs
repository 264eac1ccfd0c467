//! Adds multiples of trivial laws to a left side for as long as that makes it shorter.

use std::collections::BTreeMap;

use conserva_calculus::{Arithmetic, Residue, unit_offset};
use conserva_syntax::{Operator, Scheme};

use super::Column;
use super::bounds::Bounds;
use super::circuits::{SPARE, circuits};
use super::constants::Constants;
use super::neighbours::Neighbours;
use super::samples::Samples;
use crate::searches::fluxes::terms::{Atom, LeftSide, Product, Sum, Vocabulary, Writer};

/// The budget of one law: the number of terms that are tried, each as often as it is.
const MAX_TRIED: usize = 12_000;

/// Of the terms that can stand for each other, so many of the shortest are paired.
const CLASS_SIZE: usize = 8;

/// What a step in a divisor or a point outside the stencil costs, in characters: `u * Dp(u, s) / h` has no limit.
const PENALTY: usize = 6;

/// Columns with weights under which they add up to zero.
type TrivialLaw<'a> = Vec<(&'a Column, Residue)>;

/// What multiplies a column.
#[derive(Clone, Default)]
struct Coefficient {
    sum: Sum,
    /// The value of each term of the sum, and the length of the column's term with it.
    parts: Vec<(Residue, usize)>,
}

impl Coefficient {
    fn value(&self) -> Residue {
        self.parts
            .iter()
            .fold(Residue::ZERO, |sum, part| sum.plus(part.0))
    }

    fn length(&self) -> usize {
        self.parts.iter().map(|part| part.1).sum()
    }
}

pub struct Exchange<'a> {
    vocabulary: &'a Vocabulary,
    writer: Writer<'a>,
    samples: Samples,
    constants: Constants,
    bounds: Bounds,
    terms: BTreeMap<Column, Coefficient>,
    values: BTreeMap<Column, Option<Vec<Residue>>>,
}

impl<'a> Exchange<'a> {
    /// `None` if the samples lack one of the constants.
    pub fn new(
        scheme: &'a Scheme,
        vocabulary: &'a Vocabulary,
        mut samples: Samples,
        bounds: Bounds,
        left: &LeftSide,
    ) -> Option<Self> {
        let mut sums: BTreeMap<Column, Sum> = BTreeMap::new();
        for (&direction, operand) in left {
            for (whole, number) in operand.terms() {
                let product = whole.part(|atom| !atom.is_constant());
                let sum = sums.entry(Column { direction, product }).or_default();
                sum.add([(whole.part(Atom::is_constant), number)]);
            }
        }
        let products = sums.values().flat_map(Sum::products).cloned().collect();
        let mut own = Self {
            constants: Constants::new(products, vocabulary, &mut samples),
            vocabulary,
            writer: Writer::new(scheme, vocabulary),
            samples,
            bounds,
            terms: BTreeMap::new(),
            values: BTreeMap::new(),
        };
        for (column, sum) in sums {
            let coefficient = own.coefficient(&column, sum)?;
            own.terms.insert(column, coefficient);
        }
        Some(own)
    }

    /// The shortest left side that is reached within the budget. `admits` judges the words that it may take up.
    pub fn shortest(mut self, mut admits: impl FnMut(usize) -> bool) -> LeftSide {
        let neighbours = Neighbours::new(self.vocabulary, &mut self.samples);
        let (mut tried, mut is_shorter) = (0, true);
        while std::mem::take(&mut is_shorter) {
            // Terms in the same words are the likeliest to combine, so they share a window.
            let mut columns = Vec::from_iter(self.terms.keys().cloned());
            columns
                .sort_by_cached_key(|it| Vec::from_iter(it.product.atoms().map(|atom| atom.word)));
            for window in columns.chunks(self.samples.points - SPARE) {
                if tried < MAX_TRIED {
                    let mut others = Vec::from_iter(neighbours.of(window, &mut self.samples));
                    others.retain(|it| self.fits(it) && !window.contains(it));
                    others.truncate(MAX_TRIED - tried);
                    tried += others.len();
                    is_shorter |= self.improve(window, others, &mut admits);
                }
            }
        }
        let mut left = LeftSide::new();
        for (column, coefficient) in self.terms {
            let terms = coefficient.sum.scaled(&column.product, Residue::ONE);
            left.entry(column.direction).or_default().add(terms);
        }
        left
    }

    fn fits(&self, column: &Column) -> bool {
        self.bounds.hold(self.vocabulary, column)
    }

    /// Adds the trivial laws among some columns that shorten the left side, the best first. Tells whether one did.
    fn improve(
        &mut self,
        window: &[Column],
        mut others: Vec<Column>,
        admits: &mut impl FnMut(usize) -> bool,
    ) -> bool {
        others.sort_by_cached_key(|column| self.length(column));
        for column in window.iter().chain(&others) {
            if !self.values.contains_key(column) {
                self.values
                    .insert(column.clone(), self.samples.column(column));
            }
        }
        let given = window
            .iter()
            .filter(|it| self.values[*it].is_some())
            .count();
        let known = window
            .iter()
            .chain(&others)
            .filter_map(|it| Some((it, self.values[it].as_deref()?)));
        let (columns, vectors): (Vec<_>, Vec<_>) = known.unzip();
        let found = circuits(&vectors, given, CLASS_SIZE).into_iter();
        let laws =
            Vec::from_iter(found.map(|circuit| {
                TrivialLaw::from_iter(circuit.iter().map(|it| (columns[it.0], it.1)))
            }));
        let mut ranked = Vec::new();
        for law in laws {
            ranked.extend(self.multiples(&law).first().map(|best| (best.0, law)));
        }
        ranked.sort_by_key(|it| std::cmp::Reverse(it.0));
        let mut is_shorter = false;
        for (_, law) in ranked {
            let multiples = self.multiples(&law);
            let mut atoms = law.iter().flat_map(|it| it.0.product.atoms());
            if !multiples.is_empty() && atoms.all(|atom| admits(atom.word)) {
                is_shorter |= multiples
                    .into_iter()
                    .any(|it| self.add(&law, it.1).is_some());
            }
        }
        is_shorter
    }

    /// The multiples of a trivial law that cancel terms and promise to save characters, with the savings, best first.
    fn multiples(&mut self, law: &TrivialLaw) -> Vec<(usize, Residue)> {
        let (mut cancelled, mut cost) = (Vec::new(), 0);
        for &(column, weight) in law {
            let Some(coefficient) = self.terms.get(column) else {
                cost += self.length(column);
                continue;
            };
            let whole =
                (coefficient.parts.len() > 1).then(|| (coefficient.value(), coefficient.length()));
            let parts = coefficient.parts.iter().copied().chain(whole);
            cancelled.extend(parts.map(|(value, length)| (value, weight, length)));
        }
        let mut found: Vec<(usize, Residue)> = Vec::new();
        if cancelled.iter().map(|it| it.2).sum::<usize>() <= cost {
            return found;
        }
        for (value, weight, length) in cancelled {
            let multiple = value.over(weight).negated();
            match found.iter_mut().find(|it| it.1 == multiple) {
                Some(known) => known.0 += length,
                None => found.push((length, multiple)),
            }
        }
        found
            .iter_mut()
            .for_each(|it| it.0 = it.0.saturating_sub(cost));
        found.retain(|it| it.0 > 0);
        found.sort_by_key(|it| std::cmp::Reverse(it.0));
        found
    }

    /// Adds a multiple of a trivial law, if the new coefficients can be written and the whole is shorter.
    fn add(&mut self, law: &TrivialLaw, multiple: Residue) -> Option<()> {
        let (mut changed, mut before, mut after) = (Vec::new(), 0, 0);
        for &(column, weight) in law {
            let old = self.terms.get(column).cloned().unwrap_or_default();
            let gain = weight.times(multiple);
            let value = old.value().plus(gain);
            let sum = match value {
                Residue::ZERO => Sum::default(),
                _ => self.constants.recognise(value).or_else(|| {
                    let mut sum = self.constants.recognise(gain)?;
                    sum.add(old.sum.clone());
                    Some(sum)
                })?,
            };
            let new = self.coefficient(column, sum)?;
            (before, after) = (before + old.length(), after + new.length());
            changed.push((column.clone(), new));
        }
        (after < before).then(|| {
            self.terms.extend(changed);
            self.terms
                .retain(|_, coefficient| !coefficient.sum.is_empty());
        })
    }

    fn coefficient(&mut self, column: &Column, sum: Sum) -> Option<Coefficient> {
        let mut parts = Vec::new();
        for (constants, number) in sum.terms() {
            let value = self.samples.constant(constants)?.times(number);
            parts.push((
                value,
                self.length(column) + self.constant_length(constants, number),
            ));
        }
        Some(Coefficient { sum, parts })
    }

    /// Constants count half, since terms often share them.
    fn constant_length(&mut self, constants: &Product, number: Residue) -> usize {
        let is_unit = number.powi(2) == Residue::ONE;
        let mut powers = constants.powers().iter();
        let has_no_limit = powers.any(|it| self.vocabulary.is_step(&it.0) && it.1 < 0);
        self.writer.length(constants) / 2
            + 2 * usize::from(!is_unit)
            + PENALTY * usize::from(has_no_limit)
    }

    /// The length of a column's product, under `Dm` or under `Dp`. Of two that are alike the narrower is better.
    fn length(&mut self, column: &Column) -> usize {
        let Column { direction, product } = column;
        let mut length = self.writer.length(product);
        if direction.operator == Operator::Dm {
            length = length.min(
                self.writer
                    .length(&product.shifted(unit_offset(direction.axis, -1))),
            );
        }
        let region = self.vocabulary.region(product).unwrap_or_default();
        let width = (0..self.vocabulary.axes)
            .map(|axis| region.width(axis) as usize)
            .sum::<usize>();
        1 + length + width + PENALTY * usize::from(!self.fits(column))
    }
}
