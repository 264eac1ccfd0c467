//! Sums of products as expressions: each atom in its shortest spelling, and common factors taken out.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use conserva_calculus::{Residue, unit_offset};
use conserva_syntax::{Divergence, Expr, ExprKind, MAX_AXES, Offset, Operator, Scheme};
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed};

use super::{Atom, LeftSide, Product, Sum, Vocabulary};
use crate::notation::build::{along, product, shifted, sum};
use crate::searches::fluxes::term;

/// The length of ` * ` and of ` + `.
const JOINT: usize = 3;

type Terms = Vec<(Product, BigRational)>;

pub struct Writer<'a> {
    scheme: &'a Scheme,
    vocabulary: &'a Vocabulary,
    lengths: BTreeMap<Atom, usize>,
}

impl<'a> Writer<'a> {
    pub fn new(scheme: &'a Scheme, vocabulary: &'a Vocabulary) -> Self {
        Self {
            scheme,
            vocabulary,
            lengths: BTreeMap::new(),
        }
    }

    /// The characters that a product takes as one term of a sum.
    pub fn length(&mut self, product: &Product) -> usize {
        let of_power = |&(atom, exponent): &(Atom, i32)| {
            self.atom_length(atom) + JOINT + if exponent.abs() > 1 { 2 } else { 0 }
        };
        product.powers().iter().map(of_power).sum()
    }

    fn atom_length(&mut self, atom: Atom) -> usize {
        if !self.lengths.contains_key(&atom) {
            let text = self.scheme.show(&self.atom(atom));
            self.lengths.insert(atom, text.chars().count());
        }
        self.lengths[&atom]
    }

    /// A left side, with `Dm` or `Dp` as is shorter. `None` if it is empty or reads an equation, or if a number has
    /// grown too large to be known by its residue.
    pub fn left_side(&mut self, left: &LeftSide) -> Option<Divergence> {
        let mut terms = Vec::new();
        for (direction, operand) in left.iter().filter(|it| !it.1.is_empty()) {
            let axis = direction.axis;
            let mut forms = vec![(direction.operator, operand.clone())];
            if direction.operator == Operator::Dm {
                forms.push((Operator::Dp, operand.shifted(unit_offset(axis, -1))));
            }
            // A run sums each term of a density over its own points, so no field is taken out of several.
            let is_factor = |atom: &Atom| axis > 0 || !atom.reads_fields;
            let mut written = Vec::new();
            for (operator, operand) in forms {
                let operand = self.factored(with_fractions(&operand)?, &is_factor);
                written.push(term(operator, axis, operand));
            }
            let length = |operand: &Expr| self.scheme.show(operand).len();
            terms.extend(written.into_iter().min_by_key(|it| length(&it.operand)));
        }
        let mut operands = terms.iter().map(|term| &term.operand);
        let is_left_side =
            !terms.is_empty() && !operands.any(|it| self.vocabulary.mentions_equation(it));
        is_left_side.then_some(Divergence { terms })
    }

    /// A sum term by term.
    pub fn expanded(&self, terms: &Sum) -> Option<Expr> {
        let terms = with_fractions(terms)?.into_iter();
        Some(sum(terms.map(|it| product(&it.1, self.powers(&it.0)))))
    }

    /// Horner's rule, by the factors that save the most.
    fn factored(&mut self, terms: Terms, is_factor: &dyn Fn(&Atom) -> bool) -> Expr {
        if let [(only, number)] = &terms[..] {
            return product(number, self.powers(only));
        }
        let (common, number) = (common_factor(&terms, is_factor), content(&terms));
        if !common.powers().is_empty() || !number.is_one() {
            let divided = |term: &(Product, _)| (term.0.times(&common, -1), &term.1 / &number);
            let bracket = self.factored(terms.iter().map(divided).collect(), is_factor);
            return product(&number, [self.powers(&common), vec![(bracket, 1)]].concat());
        }
        let (mut rest, mut groups) = (terms, Vec::new());
        while !rest.is_empty() {
            let is_member = self.best_group(&rest, is_factor);
            let mut is_member = is_member.into_iter();
            let (group, others) = rest
                .into_iter()
                .partition(|_| is_member.next() == Some(true));
            groups.push(self.factored(group, is_factor));
            rest = others;
        }
        sum(groups)
    }

    /// Marks the terms that share the most by one factor or by their number, or else the first term.
    fn best_group(&mut self, terms: &Terms, is_factor: &dyn Fn(&Atom) -> bool) -> Vec<bool> {
        let mut counts: BTreeMap<(Atom, i32), usize> = BTreeMap::new();
        let powers = terms.iter().flat_map(|term| term.0.powers());
        for (atom, exponent) in powers.filter(|power| is_factor(&power.0)) {
            *counts.entry((*atom, exponent.signum())).or_default() += 1;
        }
        counts.retain(|_, count| *count > 1);
        let savings = counts.into_iter().rev();
        let best = savings.max_by_key(|(it, count)| (count - 1) * (self.atom_length(it.0) + JOINT));
        if let Some(((atom, sign), _)) = best {
            return Vec::from_iter(terms.iter().map(|it| it.0.exponent(atom).signum() == sign));
        }
        let size = terms[0].1.abs();
        let shares = |(at, term): (usize, &(_, BigRational))| {
            at == 0 || (!size.is_one() && term.1.abs() == size)
        };
        terms.iter().enumerate().map(shares).collect()
    }

    /// Constants first, and what reads fields last.
    fn powers(&self, product: &Product) -> Vec<(Expr, i32)> {
        let mut powers = product.powers().to_vec();
        powers.sort_by_key(|(atom, _)| {
            let is_step = self.vocabulary.is_step(atom);
            (
                atom.reads_fields,
                !atom.is_constant(),
                is_step,
                atom.differences != [0; MAX_AXES],
            )
        });
        Vec::from_iter(powers.into_iter().map(|it| (self.atom(it.0), it.1)))
    }

    fn atom(&self, atom: Atom) -> Expr {
        let spellings = self.vocabulary.words[atom.word].spellings.iter();
        let forms = spellings.filter_map(|(known, expr)| self.built_on(*known, expr, atom));
        let shortest = forms.min_by_key(|form| self.scheme.show(form).len());
        shortest.expect("a word has a spelling without operators")
    }

    /// `atom` as operators on the spelling of `known`, if it has all that `known` has.
    fn built_on(&self, known: Atom, spelling: &Expr, atom: Atom) -> Option<Expr> {
        use Operator::{Am, Ap, D0, Dm, Dp};
        let (mut expr, mut by) = (spelling.clone(), known.distance_to(&atom));
        for (axis, steps) in by.iter_mut().enumerate() {
            let differences = atom.differences[axis].checked_sub(known.differences[axis])?;
            let averages = atom.averages[axis].checked_sub(known.averages[axis])?;
            let central = differences.min(averages);
            let (count, forward, backward) = match differences > averages {
                true => (differences - central, Dp, Dm),
                false => (averages - central, Ap, Am),
            };
            *steps += i32::from(central);
            for outer in (0..i32::from(count)).rev() {
                let is_backward = outer < -*steps;
                *steps += i32::from(is_backward);
                expr = along(if is_backward { backward } else { forward }, expr, axis);
            }
            expr = (0..central).fold(expr, |expr, _| along(D0, expr, axis));
        }
        Some(placed(expr, by))
    }
}

/// An expression at another point. A function of one name takes the shift inside, as in `G(u[1, 0])`.
fn placed(mut expr: Expr, by: Offset) -> Expr {
    let argument = match &mut expr.kind {
        ExprKind::Call(_, argument) => &mut **argument,
        ExprKind::Apply { args, .. } if args.len() == 1 => &mut args[0],
        _ => return shifted(expr, by),
    };
    *argument = match argument.kind.clone() {
        ExprKind::Field(_) | ExprKind::Let(_) | ExprKind::Coordinate(_) => {
            shifted(argument.clone(), by)
        }
        ExprKind::Shift(inner, own) => {
            shifted(*inner, std::array::from_fn(|axis| own[axis] + by[axis]))
        }
        _ => return shifted(expr, by),
    };
    expr
}

fn with_fractions(sum: &Sum) -> Option<Terms> {
    let exact =
        |(product, number): (&Product, Residue)| Some((product.clone(), number.small_fraction()?));
    let mut terms: Terms = sum.terms().map(exact).collect::<Option<_>>()?;
    // Differences along the first axis come first.
    terms.sort_by_cached_key(|(product, _)| {
        let atoms = product.atoms().filter(|atom| !atom.is_constant());
        Vec::from_iter(atoms.map(|atom| (Reverse(atom.differences), atom.word)))
    });
    Some(terms)
}

/// The highest powers that all terms have.
fn common_factor(terms: &Terms, is_factor: &dyn Fn(&Atom) -> bool) -> Product {
    let mut common = Product::default();
    for &(atom, exponent) in terms[0].0.part(is_factor).powers() {
        let sign = exponent.signum();
        let least = terms.iter().map(|it| it.0.exponent(atom) * sign).min();
        common = common.with(atom, least.unwrap_or(0).max(0) * sign);
    }
    common
}

/// The sign and the numerator that all terms share, over a common denominator if most of them have that.
fn content(terms: &Terms) -> BigRational {
    let numbers = terms.iter().map(|term| &term.1);
    let above = numbers
        .clone()
        .fold(BigInt::ZERO, |all, it| all.gcd(it.numer()));
    let below = numbers
        .clone()
        .fold(BigInt::one(), |all, it| all.lcm(it.denom()));
    let size = match 2 * numbers.clone().filter(|it| *it.denom() == below).count() > terms.len() {
        true => BigRational::new(above, below),
        false => BigRational::one(),
    };
    match terms.iter().all(|term| term.1.is_negative()) {
        true => -size,
        false => size,
    }
}
