//! Atoms, their products, and sums of those.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use conserva_calculus::{Arithmetic, Residue, unit_offset};
use conserva_syntax::{MAX_AXES, Offset, Operator};

/// No more operators than this gather on an atom along one axis, and no higher power is multiplied out.
pub const MAX_ORDER: u8 = 16;

/// Forward differences and averages of a word of the vocabulary, at some point.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Atom {
    pub word: usize,
    pub differences: [u8; MAX_AXES],
    pub averages: [u8; MAX_AXES],
    pub shift: Offset,
    /// The axes along which it varies. It has no shift and no operator along the others.
    pub varies: [bool; MAX_AXES],
    pub reads_fields: bool,
}

impl Atom {
    /// The steps are the first words.
    pub fn step(axis: usize) -> Self {
        Self {
            word: axis,
            ..Self::default()
        }
    }

    pub fn is_constant(&self) -> bool {
        self.varies == [false; MAX_AXES]
    }

    /// The number of its operators along an axis.
    pub fn order(&self, axis: usize) -> u8 {
        self.differences[axis] + self.averages[axis]
    }

    pub fn shifted(mut self, by: Offset) -> Self {
        for (axis, steps) in by.into_iter().enumerate() {
            if self.varies[axis] {
                self.shift[axis] += steps;
            }
        }
        self
    }

    /// The shift that takes it to the place of `other`.
    pub fn distance_to(&self, other: &Self) -> Offset {
        std::array::from_fn(|axis| other.shift[axis] - self.shift[axis])
    }

    /// A difference or an average of it, along an axis on which it varies.
    pub fn along(mut self, operator: Operator, axis: usize) -> Self {
        use Operator::{Am, Ap, D0, Dm, Dp};
        self.differences[axis] += u8::from(matches!(operator, Dp | Dm | D0));
        self.averages[axis] += u8::from(matches!(operator, Ap | Am | D0));
        self.shift[axis] -= i32::from(matches!(operator, Dm | Am | D0));
        self
    }

    /// What it is the `Dp` or the `Ap` of.
    pub fn operand(mut self, operator: Operator, axis: usize) -> Option<Self> {
        let count = match operator {
            Operator::Dp => &mut self.differences[axis],
            _ => &mut self.averages[axis],
        };
        *count = count.checked_sub(1)?;
        Some(self)
    }

    /// One of its operators along an axis with the operand. An average comes first, so that `D0` opens as a whole.
    pub fn outermost(self, axis: usize) -> Option<(Operator, Self)> {
        let mut operators = [Operator::Ap, Operator::Dp].into_iter();
        operators.find_map(|operator| Some((operator, self.operand(operator, axis)?)))
    }
}

/// Nonzero powers of distinct atoms, in their order.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Product(Vec<(Atom, i32)>);

impl From<Atom> for Product {
    fn from(atom: Atom) -> Self {
        Self(vec![(atom, 1)])
    }
}

impl Product {
    pub fn powers(&self) -> &[(Atom, i32)] {
        &self.0
    }

    pub fn atoms(&self) -> impl Iterator<Item = Atom> {
        self.0.iter().map(|power| power.0)
    }

    pub fn exponent(&self, atom: Atom) -> i32 {
        let power = self.0.iter().find(|power| power.0 == atom);
        power.map_or(0, |power| power.1)
    }

    /// It times a power of an atom.
    pub fn with(mut self, atom: Atom, exponent: i32) -> Self {
        match self.0.binary_search_by(|power| power.0.cmp(&atom)) {
            Ok(at) if self.0[at].1 == -exponent => drop(self.0.remove(at)),
            Ok(at) => self.0[at].1 += exponent,
            Err(at) if exponent != 0 => self.0.insert(at, (atom, exponent)),
            Err(_) => {}
        }
        self
    }

    /// It times a power of another.
    pub fn times(&self, other: &Self, exponent: i32) -> Self {
        let powers = other.0.iter();
        powers.fold(self.clone(), |all, it| all.with(it.0, it.1 * exponent))
    }

    /// The quotient, if each power of the divisor is a part of one of its own.
    pub fn divided(&self, divisor: &Self) -> Option<Self> {
        let mut powers = divisor.0.iter();
        let divides = powers.all(|(atom, exponent)| self.exponent(*atom) / exponent >= 1);
        divides.then(|| self.times(divisor, -1))
    }

    /// The powers of the atoms that pass a test.
    pub fn part(&self, test: impl Fn(&Atom) -> bool) -> Self {
        Self(self.0.iter().copied().filter(|it| test(&it.0)).collect())
    }

    pub fn shifted(&self, by: Offset) -> Self {
        Self(self.0.iter().map(|it| (it.0.shifted(by), it.1)).collect())
    }

    /// Its only factor that varies along an axis, if it is linear in that.
    pub fn linear_along(&self, axis: usize) -> Option<Atom> {
        match self.part(|atom| atom.varies[axis]).0[..] {
            [(atom, 1)] => Some(atom),
            _ => None,
        }
    }
}

/// Products with nonzero numbers. Those are small fractions, and are kept as their residues.
#[derive(Clone, Default, PartialEq)]
pub struct Sum(BTreeMap<Product, Residue>);

impl From<Atom> for Sum {
    fn from(atom: Atom) -> Self {
        Self::term(atom.into(), Residue::ONE)
    }
}

impl FromIterator<(Product, Residue)> for Sum {
    fn from_iter<I: IntoIterator<Item = (Product, Residue)>>(terms: I) -> Self {
        let mut sum = Self::default();
        sum.add(terms);
        sum
    }
}

impl IntoIterator for Sum {
    type Item = (Product, Residue);
    type IntoIter = std::collections::btree_map::IntoIter<Product, Residue>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl Sum {
    pub fn term(product: Product, number: Residue) -> Self {
        Self::from_iter([(product, number)])
    }

    pub fn terms(&self) -> impl Iterator<Item = (&Product, Residue)> {
        self.0.iter().map(|(product, number)| (product, *number))
    }

    pub fn products(&self) -> impl Iterator<Item = &Product> {
        self.0.keys()
    }

    /// The number that multiplies a product.
    pub fn number(&self, product: &Product) -> Residue {
        self.0.get(product).copied().unwrap_or(Residue::ZERO)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn as_term(&self) -> Option<(&Product, Residue)> {
        self.terms().next().filter(|_| self.len() == 1)
    }

    pub fn as_atom(&self) -> Option<Atom> {
        let (product, number) = self.as_term()?;
        match product.0[..] {
            [(atom, 1)] if number == Residue::ONE => Some(atom),
            _ => None,
        }
    }

    pub fn add(&mut self, terms: impl IntoIterator<Item = (Product, Residue)>) {
        for (product, number) in terms {
            match self.0.entry(product) {
                Entry::Occupied(it) if *it.get() == number.negated() => drop(it.remove()),
                Entry::Occupied(mut it) => drop(it.insert(it.get().plus(number))),
                Entry::Vacant(it) if number != Residue::ZERO => drop(it.insert(number)),
                Entry::Vacant(_) => {}
            }
        }
    }

    /// Removes the terms whose products pass a test, and gives them.
    pub fn take(&mut self, test: impl Fn(&Product) -> bool) -> Self {
        let taken = Self(
            self.0
                .iter()
                .filter(|it| test(it.0))
                .map(|it| (it.0.clone(), *it.1))
                .collect(),
        );
        self.0.retain(|product, _| !test(product));
        taken
    }

    /// It times one term.
    pub fn scaled(&self, by: &Product, number: Residue) -> Self {
        let terms = self.terms();
        Self::from_iter(terms.map(|term| (term.0.times(by, 1), term.1.times(number))))
    }

    pub fn negated(&self) -> Self {
        self.scaled(&Product::default(), Residue::signed(-1))
    }

    pub fn times(&self, other: &Self) -> Self {
        Self::from_iter(other.terms().flat_map(|term| self.scaled(term.0, term.1)))
    }

    pub fn shifted(&self, by: Offset) -> Self {
        Self::from_iter(self.terms().map(|term| (term.0.shifted(by), term.1)))
    }

    /// A difference or an average of it, written out as two shifts.
    pub fn by_shifts(&self, operator: Operator, axis: usize) -> Self {
        let (half, per_step) = (
            Residue::new(2).powi(-1),
            Product::default().with(Atom::step(axis), -1),
        );
        let ([upper, lower], sign, factor, number) = match operator {
            Operator::Ap => ([1, 0], 1, Product::default(), half),
            Operator::Am => ([0, -1], 1, Product::default(), half),
            Operator::D0 => ([1, -1], -1, per_step, half),
            Operator::Dp => ([1, 0], -1, per_step, Residue::ONE),
            _ => ([0, -1], -1, per_step, Residue::ONE),
        };
        let end = |steps, number| {
            self.shifted(unit_offset(axis, steps))
                .scaled(&factor, number)
        };
        let mut sum = end(upper, number);
        sum.add(end(lower, number.times(Residue::signed(sign))));
        sum
    }

    /// A difference or an average of it. The operator stays whole on the terms that are linear along its axis.
    pub fn along(&self, operator: Operator, axis: usize) -> Self {
        let of_term = |(product, number): (&Product, Residue)| match product.linear_along(axis) {
            Some(atom) if atom.order(axis) < MAX_ORDER => {
                let others = product.clone().with(atom, -1);
                Self::term(others.with(atom.along(operator, axis), 1), number)
            }
            _ => Self::term(product.clone(), number).by_shifts(operator, axis),
        };
        self.terms().flat_map(of_term).collect()
    }

    /// Puts sums in the place of some atoms, except in divisors. `None` past `limit` terms.
    pub fn substituted(&self, limit: usize, new: impl Fn(Atom) -> Option<Self>) -> Option<Self> {
        let mut total = Self::default();
        for (product, number) in self.terms() {
            let mut expanded = Self::term(product.clone(), number);
            for &(atom, exponent) in product.0.iter().filter(|power| power.1 > 0) {
                let Some(sum) = new(atom) else { continue };
                let sum = sum.scaled(&Product::default().with(atom, -1), Residue::ONE);
                for _ in 0..exponent {
                    if exponent > i32::from(MAX_ORDER)
                        || total.len() + expanded.len() * sum.len() > limit
                    {
                        return None;
                    }
                    expanded = expanded.times(&sum);
                }
            }
            total.add(expanded);
        }
        Some(total)
    }
}
