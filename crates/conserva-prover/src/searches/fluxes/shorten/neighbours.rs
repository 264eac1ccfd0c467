//! The terms that may take the place of some terms of a left side.

use std::collections::{BTreeSet, HashMap};

use conserva_calculus::{Arithmetic, Residue, unit_offset};
use conserva_syntax::Operator;

use super::Column;
use super::samples::Samples;
use crate::searches::fluxes::terms::{Atom, Direction, Product, Vocabulary};

pub struct Neighbours<'a> {
    vocabulary: &'a Vocabulary,
    /// Each word that reads fields, at each point.
    words: Vec<Atom>,
    /// The varying part of each term of each definition, with the word that it defines.
    definitions: Vec<(Product, Atom)>,
    /// The words at each point by the ratio of two of their values, which a constant factor does not change.
    synonyms: HashMap<Residue, Vec<Atom>>,
}

impl<'a> Neighbours<'a> {
    pub fn new(vocabulary: &'a Vocabulary, samples: &mut Samples) -> Self {
        let mut definitions = Vec::new();
        for word in &vocabulary.words {
            let products = word.definition.iter().flat_map(|sum| sum.products());
            definitions.extend(products.map(|it| (it.part(|atom| !atom.is_constant()), word.atom)));
        }
        let mut words = samples.placed.clone();
        words.retain(|atom| !atom.is_constant());
        let mut synonyms: HashMap<_, Vec<_>> = HashMap::new();
        for &atom in &words {
            synonyms.entry(ratio(samples, atom)).or_default().push(atom);
        }
        words.retain(|atom| atom.reads_fields);
        Self {
            vocabulary,
            words,
            definitions,
            synonyms,
        }
    }

    /// The columns that differ from one of `columns` in one factor, and each word alone or with one of their weights.
    pub fn of(&self, columns: &[Column], samples: &mut Samples) -> BTreeSet<Column> {
        let mut found = BTreeSet::new();
        let mut add = |direction: Direction, products: Vec<Product>| {
            found.extend(
                products
                    .into_iter()
                    .map(|product| Column { direction, product }),
            );
        };
        let mut weights = BTreeSet::new();
        for Column { direction, product } in columns {
            add(*direction, self.with_another_factor(product, samples));
            add(*direction, self.with_a_name(product));
            let weight = product.part(|atom| !atom.reads_fields);
            weights.extend([Product::default(), weight].map(|it| (*direction, it)));
        }
        for (direction, weight) in weights {
            let weighted = self.words.iter().map(|word| weight.clone().with(*word, 1));
            add(direction, weighted.collect());
        }
        found
    }

    fn with_another_factor(&self, product: &Product, samples: &mut Samples) -> Vec<Product> {
        let mut found = Vec::new();
        for &(atom, exponent) in product.powers() {
            let replaced = |new, times: i32| product.clone().with(atom, -times).with(new, times);
            let synonyms = self
                .synonyms
                .get(&ratio(samples, atom))
                .into_iter()
                .flatten();
            found.extend(synonyms.map(|new| replaced(*new, exponent)));
            if exponent.abs() > 1 {
                let of_power = self
                    .synonyms
                    .get(&ratio(samples, atom).powi(exponent.abs()))
                    .into_iter()
                    .flatten();
                let others = product.clone().with(atom, -exponent);
                found.extend(of_power.map(|new| others.clone().with(*new, exponent.signum())));
            }
            // Any other divisor could be zero.
            if exponent < 0 {
                continue;
            }
            for new in self.relatives(atom) {
                found.push(replaced(new, 1));
                found.extend((exponent > 1).then(|| replaced(new, exponent)));
            }
            let others = product.clone().with(atom, -1);
            let terms = self.vocabulary.definition(atom).into_iter().flatten();
            found.extend(terms.map(|term| others.times(&term.0.part(|it| !it.is_constant()), 1)));
            found.extend((!atom.reads_fields).then_some(others));
        }
        found
    }

    /// The atoms that overlap one and have an operator more, one less or another one, and its next neighbours.
    fn relatives(&self, atom: Atom) -> Vec<Atom> {
        use Operator::{Am, Ap, D0, Dm, Dp};
        let mut found = Vec::new();
        for axis in (0..self.vocabulary.axes).filter(|axis| atom.varies[*axis]) {
            let at = |atom: Atom, steps| atom.shifted(unit_offset(axis, steps));
            found.extend([Dp, Dm, Ap, Am].map(|operator| atom.along(operator, axis)));
            found.extend([at(atom, -1), at(atom, 1)]);
            found.extend([-1, 0, 1].map(|steps| at(atom.along(D0, axis), steps)));
            for (operator, other) in [(Dp, Ap), (Ap, Dp)] {
                if let Some(operand) = atom.operand(operator, axis) {
                    found.extend([operand, at(operand, 1), operand.along(other, axis)]);
                }
            }
        }
        found
    }

    /// A product with a word in the place of a term of its definition.
    fn with_a_name(&self, product: &Product) -> Vec<Product> {
        let mut found = Vec::new();
        for (term, name) in &self.definitions {
            let Some(first) = term.atoms().next() else {
                continue;
            };
            for atom in product.atoms().filter(|atom| atom.word == first.word) {
                let by = first.distance_to(&atom);
                let (term, mut rest) = (term.shifted(by), product.clone());
                while let Some(quotient) = rest.divided(&term) {
                    rest = quotient.with(name.shifted(by), 1);
                    found.push(rest.clone());
                }
            }
        }
        found
    }
}

fn ratio(samples: &mut Samples, atom: Atom) -> Residue {
    let values = samples.atom(atom);
    values.map_or(Residue::NONE, |values| values[0].over(values[1]))
}
