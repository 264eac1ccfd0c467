//! A sum of squares that differs from an expression by a divergence: monomials count as equal to their shifts.

use std::collections::BTreeMap;

use conserva_calculus::{Condition, Graph, GridValue, Id, Node, Signs};
use conserva_syntax::Offset;
use conserva_verify::Budget;
use conserva_verify::certificate::{
    Branch, Case, Context, Generator, Monomial, Obligation, Polynomial, Step, Term,
};

use super::super::writer::{closure, generators, in_use};
use super::gram::{Family, vanishing_sum};
use super::support::Support;
use super::{REDUCTION_WORK, facts};

/// The generators that are grid values.
struct Values {
    values: BTreeMap<usize, GridValue>,
    /// Those that read the grid in another way, and keep a monomial from being shifted.
    fixed: Vec<usize>,
    /// A number for each grid value. Past the case's own generators come those that only shifts have brought up.
    numbers: BTreeMap<GridValue, usize>,
    count: usize,
}

impl Values {
    fn of(graph: &Graph, case: &Case) -> Self {
        let node = |generator| match *case.generator(generator) {
            Generator::Node(id) => Some(id),
            _ => None,
        };
        let value = |generator| match graph[node(generator)?] {
            Node::Value(value) => Some((generator, value)),
            _ => None,
        };
        let values = BTreeMap::from_iter((0..case.count()).filter_map(value));
        let varies = |it: &usize| {
            let nodes = Vec::from_iter(closure(case, [*it]).into_iter().filter_map(node));
            !values.contains_key(it) && graph.region(&nodes).is_some()
        };
        Self {
            fixed: (0..case.count()).filter(varies).collect(),
            numbers: values
                .iter()
                .map(|(generator, value)| (*value, *generator))
                .collect(),
            count: case.count(),
            values,
        }
    }

    /// The shift of a monomial whose first grid value lies at `place`.
    fn moved(&mut self, monomial: &Monomial, place: Offset) -> Term {
        let first = generators(monomial)
            .filter_map(|it| self.values.get(&it))
            .min();
        let Some(first) =
            first.filter(|_| generators(monomial).all(|it| !self.fixed.contains(&it)))
        else {
            return monomial.clone().into();
        };
        let by = std::array::from_fn(|axis| place[axis] - first.shift[axis]);
        monomial
            .0
            .iter()
            .fold(1.into(), |term, (generator, exponent)| {
                let next = self.count + self.numbers.len();
                let number =
                    |value: &GridValue| *self.numbers.entry(value.moved(by)).or_insert(next);
                let generator = self.values.get(generator).map_or(*generator, number);
                term.times(&Term::power(generator, exponent.clone()))
            })
    }

    /// Every shift of a monomial of the polynomial that reads none but its grid values.
    fn spread(&mut self, polynomial: &Polynomial) -> Polynomial {
        let own = super::variables(polynomial);
        let places = Vec::from_iter(own.iter().filter_map(|it| Some(self.values.get(it)?.shift)));
        let mut all = Polynomial::default();
        for monomial in polynomial.0.keys() {
            let shifts = places.iter().map(|it| self.moved(monomial, *it));
            shifts
                .filter(|it| generators(&it.monomial).all(|it| own.contains(&it)))
                .for_each(|it| all.add(it));
        }
        all
    }
}

/// An expression that should be neither negative where `given` holds, nor differ from `root` but by a divergence.
pub fn squares_modulo_shifts(
    graph: &mut Graph,
    root: Id,
    given: Vec<Condition>,
    budget: Budget,
) -> Option<Id> {
    // The denial of this goal says nothing.
    let goal = Condition {
        test: root,
        signs: Signs::NONE,
    };
    let context =
        &mut Context::new(graph, &Obligation { given, goal }, &[], budget.operations()).ok()?;
    let mut branch = Branch::default();
    branch.apply(context, &Step::Assume).ok()?;
    let facts = facts(&branch.case, &in_use(&branch.case, &branch.known));
    branch.apply(context, &Step::Expand).ok()?;
    let (mut case, whole) = (
        branch.case,
        branch.known.factored[&context.denial.test].clone(),
    );
    let mut values = Values::of(context.graph, &case);
    let support =
        Support::around(&[values.spread(&case.reduced(whole.clone().into(), REDUCTION_WORK)?)])?;
    let target = Family {
        factor: whole.times(&(-1).into()),
        basis: vec![1.into()],
    };
    let families = [vec![target.clone()], support.families(&case, &facts)].concat();
    let squares = vanishing_sum(&families, &mut |polynomial| {
        let mut sum = Polynomial::default();
        for term in case.reduced(polynomial, REDUCTION_WORK)?.terms() {
            sum.add(
                values
                    .moved(&term.monomial, Offset::default())
                    .times(&term.coefficient.into()),
            );
        }
        Some(sum)
    })?;
    let (first, others) = squares
        .split_first()
        .filter(|it| it.0.factor.monomial == whole.monomial)?;
    let weight = first.factor.times(&target.factor.inverse()).coefficient;
    let terms = others
        .iter()
        .map(|it| it.text(context, &case))
        .collect::<Option<Vec<_>>>()?;
    let sum = context.node(&terms.join(" + ")).ok()?;
    let weight = context.graph.number(weight.to_big());
    Some(context.graph.div(sum, weight))
}
