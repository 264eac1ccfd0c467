//! Summation by parts as by hand: a name or an operator is opened only if its terms do not cancel without that.
//!
//! The names are opened from the last to the first. Only what is left in the end goes to the algebra.

use std::collections::BTreeMap;

use conserva_calculus::{Arithmetic, Graph, Id, Region, Residue, unit_offset};
use conserva_syntax::{Divergence, Expr, MAX_AXES, Offset, Operator, Scheme};
use conserva_verify::Budget;

use super::domain::is_certifiably_defined;
use super::rebuild;
use super::terms::{Atom, Direction, LeftSide, Product, Sum, Vocabulary, Word, Writer};
use crate::algebra::{Algebra, Policy, Result};

/// Nothing is opened that would give more terms than this.
const MAX_TERMS: usize = 600;

/// A right side with at most so many grid values and nodes can be expanded whole, if need be.
const FEW_VALUES: usize = 30;
const FEW_NODES: usize = 2_000;

/// A left side that equals a combination of the equations, if one is found.
pub fn by_parts(algebra: &mut Algebra, combination: &Expr) -> Result<Option<Divergence>> {
    let Some((mut found, rest)) = summed(&algebra.graph.scheme(), algebra.budget, combination)
    else {
        return Ok(None);
    };
    let rest = algebra.graph.flatten(&rest);
    if rest != Id::ZERO {
        let mut policies = Policy::all_for(&algebra.graph, &[rest]).into_iter();
        let Some(more) = policies.find_map(|policy| rebuild(algebra, rest, policy).transpose())
        else {
            return Ok(None);
        };
        let terms = more?.terms.into_iter();
        (found.terms).extend(terms.filter(|term| term.operand != Expr::integer(0)));
        found.terms.sort_by_key(|term| term.axis);
    }
    // Expanded whole, a small right side may give a left side that has a certificate where this has none.
    let root = algebra.graph.flatten(combination);
    let is_large = algebra.graph.grid_values(&[root]).len() > FEW_VALUES
        || algebra.graph.written_size(root) > FEW_NODES;
    Ok((is_large || is_certifiably_defined(algebra, &found, combination)).then_some(found))
}

/// The differences that can be taken out of a combination, if there are any, and the rest.
fn summed(scheme: &Scheme, budget: Budget, combination: &Expr) -> Option<(Divergence, Expr)> {
    let graph = &mut Graph::with_limit(scheme, budget.nodes);
    let (root, mut vocabulary) = (graph.flatten(combination), Vocabulary::new(graph));
    let right = vocabulary.read(graph, combination);
    graph.check().ok()?;
    let mut summation = Summation {
        vocabulary: &vocabulary,
        bounds: graph.stencil(&[root]),
        left: LeftSide::new(),
    };
    let rest = summation.reduce(right);
    let mut writer = Writer::new(scheme, &vocabulary);
    Some((writer.left_side(&summation.left)?, writer.expanded(&rest)?))
}

/// Each method takes terms, moves differences from them to the left side, and gives back the rest.
struct Summation<'a> {
    vocabulary: &'a Vocabulary,
    /// The stencil of the right side.
    bounds: Region,
    left: LeftSide,
}

impl Summation<'_> {
    fn reduce(&mut self, mut rest: Sum) -> Sum {
        for word in self.vocabulary.words.iter().rev() {
            if word.atom.reads_fields && word.definition.is_some() {
                rest = self.without_word(rest, word);
            }
        }
        let axes = Vec::from_iter(0..self.vocabulary.axes);
        rest = self.simplified(rest);
        for &axis in &axes {
            while let Some(opened) = opened(&rest, axis) {
                rest = self.cancelled(opened, &axes);
            }
        }
        rest
    }

    /// Takes what it can from the terms that have a word, and opens it in the others.
    fn without_word(&mut self, mut rest: Sum, word: &Word) -> Sum {
        let is_own = |atom: &Atom| atom.word == word.atom.word;
        let has_word =
            |product: &Product| product.powers().iter().any(|it| is_own(&it.0) && it.1 > 0);
        let mut own = self.simplified(rest.take(has_word));
        let mut products = word.definition.iter().flat_map(Sum::products);
        if !products.all(is_linear) {
            own = self.aligned(own, is_own);
        }
        let definition = |atom| self.vocabulary.definition(Some(atom).filter(is_own)?);
        let opened = own.substituted(MAX_TERMS.saturating_sub(rest.len()), definition);
        rest.add(opened.unwrap_or(own));
        rest
    }

    fn simplified(&mut self, mut terms: Sum) -> Sum {
        for axis in 0..self.vocabulary.axes {
            let mut before = Sum::default();
            while terms != before && terms.len() <= MAX_TERMS {
                before = terms.clone();
                let narrowed = |(product, number)| self.narrowed(product, number, axis);
                terms = terms.into_iter().flat_map(narrowed).collect();
            }
        }
        self.without_divergences(terms)
    }

    /// Takes out each kind of terms that is a divergence as its words stand, along one axis if that will do.
    fn without_divergences(&mut self, terms: Sum) -> Sum {
        let mut kinds = BTreeMap::<_, Sum>::new();
        for (product, number) in terms {
            let kind = kinds.entry(self.kind(&product)).or_default();
            kind.add([(product, number)]);
        }
        let (axes, mut rest) = (Vec::from_iter(0..self.vocabulary.axes), Sum::default());
        for ((_, orders), terms) in kinds {
            let differenced = Vec::from_iter(axes.iter().copied().filter(|axis| orders[*axis] > 0));
            if !each_then_all(&differenced).any(|axes| self.takes_divergence(terms.clone(), axes)) {
                rest.add(terms);
            }
        }
        self.cancelled(rest, &axes)
    }

    /// What shifts and the opening of operators keep: the words, and the order of differences along each axis.
    fn kind(&self, product: &Product) -> (Product, Offset) {
        let (mut words, mut orders) = (Product::default(), [0; MAX_AXES]);
        for &(atom, exponent) in product.powers() {
            if self.vocabulary.is_step(&atom) {
                orders[atom.word] -= exponent;
                continue;
            }
            words = words.with(self.vocabulary.words[atom.word].atom, exponent);
            for (order, count) in orders.iter_mut().zip(atom.differences) {
                *order += exponent * i32::from(count);
            }
        }
        (words, orders)
    }

    /// Opens operators along some axes until all terms have cancelled. If they never do, nothing is changed.
    fn takes_divergence(&mut self, mut terms: Sum, axes: &[usize]) -> bool {
        let mut trial = Summation {
            left: LeftSide::new(),
            ..*self
        };
        loop {
            terms = trial.cancelled(terms, axes);
            if terms.is_empty() {
                break;
            }
            let Some(opened) = axes.iter().find_map(|axis| opened(&terms, *axis)) else {
                return false;
            };
            terms = opened;
        }
        for (direction, flux) in trial.left {
            self.left.entry(direction).or_default().add(flux);
        }
        true
    }

    /// Sums a term by parts along an axis, if that makes it narrower. A first difference is not moved to another field,
    /// since such a product may be a difference itself.
    fn narrowed(&mut self, product: Product, number: Residue, axis: usize) -> Sum {
        let vocabulary = self.vocabulary;
        let width = |product: &Product| vocabulary.region(product).map(|it| it.width(axis));
        let centre = |region: Region| region.low[axis] + region.high[axis];
        let next = unit_offset(axis, 1);
        let mut choices = Vec::new();
        let is_simple = |atom: &Atom| atom.reads_fields && product.exponent(*atom) == 1;
        for atom in product.atoms().filter(is_simple) {
            let Some(f) = atom.operand(Operator::Dp, axis) else {
                continue;
            };
            let (g, upper) = (product.clone().with(atom, -1), f.shifted(next));
            let is_first_difference = width(&f.into()) == Some(f.averages[axis].into());
            if is_first_difference && width(&g).is_some() {
                continue;
            }
            // g Dp(f) = Dm(g₊ f₊) − f₊ Dp(g) = Dm(g f₊) − f Dm(g)
            for (operator, f, flux) in [
                (Operator::Dp, upper, g.shifted(next).with(upper, 1)),
                (Operator::Dm, f, g.clone().with(upper, 1)),
            ] {
                let rest = Sum::term(g.clone(), number.negated()).along(operator, axis);
                let rest = rest.scaled(&f.into(), Residue::ONE);
                if rest.products().all(|it| width(it) < width(&product))
                    && vocabulary.fits(&flux, Direction::backward(axis), &self.bounds)
                {
                    let off_centre = (centre(vocabulary.stencil(&f)) - centre(self.bounds)).abs();
                    choices.push(((off_centre, f.shift[axis].abs()), flux, rest));
                }
            }
        }
        let Some((_, flux, rest)) = choices.into_iter().min_by_key(|it| it.0) else {
            return Sum::term(product, number);
        };
        self.flux(axis).add([(flux, number)]);
        rest
    }

    /// Moves terms in space so that they read a word at one point, and it need be opened only there.
    fn aligned(&mut self, mut terms: Sum, is_own: impl Fn(&Atom) -> bool + Copy) -> Sum {
        let vocabulary = self.vocabulary;
        for axis in 1..vocabulary.axes {
            let open = |atom| opened_once(Some(atom).filter(is_own)?, axis);
            while let Some(opened) = terms.substituted(MAX_TERMS, open).filter(|it| *it != terms) {
                terms = opened;
            }
        }
        let place = |product: &Product| product.atoms().find(is_own).map(|atom| atom.shift);
        let distance = |to: &Offset| to[1..].iter().map(|steps| steps.abs()).sum::<i32>();
        let Some(to) = terms.products().filter_map(place).min_by_key(distance) else {
            return terms;
        };
        let mut aligned = Sum::default();
        for (product, number) in terms {
            let from = place(&product).unwrap_or(to);
            let by = std::array::from_fn(|axis| if axis > 0 { to[axis] - from[axis] } else { 0 });
            let there = vocabulary.region(&product.shifted(by));
            let fits = there.is_some_and(|it| self.bounds.hull(it) == self.bounds);
            let by = if fits { by } else { Offset::default() };
            aligned.add([(self.moved(product, number, by), number)]);
        }
        aligned
    }

    /// Takes out the terms that cancel once they are shifted: along one of some axes, or else along several.
    fn cancelled(&mut self, mut terms: Sum, axes: &[usize]) -> Sum {
        for axes in each_then_all(axes) {
            let mut classes: BTreeMap<Product, Vec<_>> = BTreeMap::new();
            for (product, number) in std::mem::take(&mut terms) {
                let first = product.atoms().find(|atom| atom.reads_fields);
                let first = first.unwrap_or_default();
                let back: Offset = std::array::from_fn(|axis| {
                    -first.shift[axis] * i32::from(axes.contains(&axis))
                });
                let class = classes.entry(product.shifted(back)).or_default();
                class.push((first, product, number));
            }
            for class in classes.into_values() {
                let total = class.iter().fold(Residue::ZERO, |sum, it| sum.plus(it.2));
                let target = class[0].0;
                for (first, product, number) in class {
                    if total == Residue::ZERO {
                        self.moved(product, number, first.distance_to(&target));
                    } else {
                        terms.add([(product, number)]);
                    }
                }
            }
        }
        terms
    }

    /// A term at another point, by f₊ = f + step Dm(f₊). It moves in time last, so that densities are at one place.
    fn moved(&mut self, mut product: Product, number: Residue, by: Offset) -> Product {
        for axis in (0..self.vocabulary.axes).rev() {
            for _ in 0..by[axis].abs() {
                let next = product.shifted(unit_offset(axis, by[axis].signum()));
                let (upper, number) = match by[axis] > 0 {
                    true => (next.clone(), number.negated()),
                    false => (product, number),
                };
                self.flux(axis)
                    .add([(upper.with(Atom::step(axis), 1), number)]);
                product = next;
            }
        }
        product
    }

    fn flux(&mut self, axis: usize) -> &mut Sum {
        self.left.entry(Direction::backward(axis)).or_default()
    }
}

fn each_then_all(axes: &[usize]) -> impl Iterator<Item = &[usize]> {
    axes.chunks(1).chain((axes.len() > 1).then_some(axes))
}

fn is_linear(product: &Product) -> bool {
    matches!(
        product.part(|atom| atom.reads_fields).powers(),
        [] | [(_, 1)]
    )
}

/// Opens one operator of the atoms that have the most along an axis. `None` if none has any, or the result is too long.
fn opened(terms: &Sum, axis: usize) -> Option<Sum> {
    let order = |atom: Atom| atom.order(axis) * u8::from(atom.reads_fields);
    let powers = terms.products().flat_map(Product::powers);
    let orders = powers
        .filter(|power| power.1 > 0)
        .map(|power| order(power.0));
    let highest = orders.max().filter(|order| *order > 0)?;
    terms.substituted(MAX_TERMS, |atom| {
        opened_once(Some(atom).filter(|it| order(*it) == highest)?, axis)
    })
}

fn opened_once(atom: Atom, axis: usize) -> Option<Sum> {
    let (operator, operand) = atom.outermost(axis)?;
    Some(Sum::from(operand).by_shifts(operator, axis))
}
