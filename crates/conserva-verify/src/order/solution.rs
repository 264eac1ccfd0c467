//! A power series that solves some differential equations near the origin, found degree by degree in floats.
//!
//! Each equation and each field has an offset, as in Pryce's method. Stage `k` sets to zero the derivatives of order
//! `k + offset` of the equations, by Newton's method for those of that order of the fields. Derivatives that a stage
//! leaves free keep their values, which are of no special kind. If no offsets will do, since highest derivatives cancel
//! between the equations, all stages are solved at once.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use conserva_calculus::{Arithmetic, Graph, GridValue, Id, Node, Tape};

use super::refinement::FEW_WORDS;
use super::smooth::{Jet, Smooth, converted};
use super::taylor::{Monomials, Taylor, degree};
use crate::arithmetic::Precise;
use crate::witness::Point;
use crate::witness::point::tape_of;

type Number = Precise<FEW_WORDS>;

/// What must be added to derivatives of the fields at the origin.
pub(super) type Corrections = BTreeMap<GridValue, Number>;

/// The binary logarithm below which a number is round-off.
const NEGLIGIBLE: f64 = -440.0;

/// Stages beyond those that the error terms read. A hidden condition among them shows as a contradiction.
const SPARE_STAGES: usize = 2;

const MAX_ITERATIONS: usize = 40;

/// The offset of an equation is raised at most so far.
const MAX_OFFSET: usize = 8;

/// The most rows that are solved at once without offsets.
const MAX_ROWS: usize = 250;

/// Why a stage was not solved.
enum Failure {
    /// A combination of these equations constrains the derivatives of earlier stages.
    Constraint(BTreeSet<usize>),
    NoSolution,
}

/// One derivative of an equation, linearised, or a combination of such.
struct Row {
    entries: BTreeMap<GridValue, Number>,
    value: Number,
    equations: BTreeSet<usize>,
}

/// An equation's dependence on one derivative of a field.
struct Partial {
    equation: usize,
    by: GridValue,
    node: Id,
}

struct System<'a> {
    graph: &'a Graph,
    point: &'a Point,
    start: Smooth<'a, Number>,
    equations: Tape<Taylor<Number>>,
    /// The number of equations.
    count: usize,
    partials: Vec<Partial>,
    slopes: Tape<Taylor<Number>>,
    /// The derivatives in which an equation is not linear.
    nonlinear: BTreeSet<GridValue>,
    time_weight: usize,
    starting_values: BTreeMap<GridValue, Number>,
    corrections: Corrections,
}

/// What turns the function [`Smooth::through`] a point into a solution of `limits`, as far as errors of these `orders`
/// in the steps can tell.
pub(super) fn near(
    graph: &mut Graph,
    limits: &[Id],
    orders: &[usize],
    point: &Point,
    seed: u64,
) -> Option<Corrections> {
    let mut system = System::new(graph, limits, point, seed);
    let in_time = orders[0] * system.time_weight;
    let stages = orders.iter().copied().fold(in_time, usize::max) + SPARE_STAGES;
    let mut offsets = vec![0; limits.len()];
    while offsets.iter().all(|offset| *offset <= MAX_OFFSET) {
        match system.solve(&offsets, stages) {
            Ok(()) => return Some(system.corrections),
            Err(Failure::Constraint(equations)) => {
                equations.into_iter().for_each(|it| offsets[it] += 1);
            }
            Err(Failure::NoSolution) => return None,
        }
    }
    system.solve_at_once(stages).ok()?;
    Some(system.corrections)
}

/// How many space derivatives one in time must count for, so that it is among the highest of its equation.
fn time_weight(graph: &Graph, limit: Id) -> usize {
    let values = graph.grid_values(&[limit]);
    let orders = Vec::from_iter(values.iter().map(|it| (it.jet[0], degree(it.jet, 0))));
    let (in_time, in_space) = orders.iter().copied().max().unwrap_or_default();
    let lower = orders.into_iter().filter(|it| it.0 < in_time);
    let needed = lower.map(|it| (it.1.saturating_sub(in_space)).div_ceil((in_time - it.0).into()));
    needed.fold(1, usize::max)
}

fn is_negligible(number: Number) -> bool {
    number.log2() < NEGLIGIBLE
}

fn factorial(jet: Jet) -> Number {
    let factors = jet.into_iter().flat_map(|order| 2..=order);
    factors.fold(Number::float(1.0), |all, k| {
        all.times(Number::float(k.into()))
    })
}

fn add_to(numbers: &mut BTreeMap<GridValue, Number>, key: GridValue, more: Number) {
    let entry = numbers.entry(key);
    entry.and_modify(|it| *it = it.plus(more)).or_insert(more);
}

fn differentiated(value: GridValue, further: Jet) -> GridValue {
    let jet = std::array::from_fn(|axis| value.jet[axis].saturating_add(further[axis]));
    GridValue { jet, ..value }
}

impl<'a> System<'a> {
    fn new(graph: &'a mut Graph, limits: &[Id], point: &'a Point, seed: u64) -> Self {
        let (mut partials, mut nonlinear) = (Vec::new(), BTreeSet::new());
        for (equation, limit) in limits.iter().enumerate() {
            for by in graph.grid_values(&[*limit]) {
                let variable = graph.value(by);
                let node = graph.partial(*limit, variable);
                nonlinear.extend((graph.partial(node, variable) != Id::ZERO).then_some(by));
                partials.push(Partial { equation, by, node });
            }
        }
        let weights = limits.iter().map(|limit| time_weight(graph, *limit));
        Self {
            time_weight: weights.fold(1, usize::max),
            equations: tape_of(graph, limits),
            slopes: tape_of(graph, &Vec::from_iter(partials.iter().map(|it| it.node))),
            count: limits.len(),
            partials,
            nonlinear,
            start: Smooth::through(graph, point, seed),
            graph,
            point,
            starting_values: BTreeMap::new(),
            corrections: Corrections::new(),
        }
    }

    fn solve(&mut self, offsets: &[usize], stages: usize) -> Result<(), Failure> {
        self.corrections.clear();
        let (axes, most) = (self.graph.scheme().axes.len(), offsets.iter().max());
        let most = most.copied().unwrap_or(0);
        let monomials = Monomials::new(axes, self.time_weight, stages + most);
        let monomials = Rc::new(monomials.ok_or(Failure::NoSolution)?);
        (0..=stages + most)
            .try_for_each(|highest| self.newton(|it| it.rows(&monomials, offsets, highest)))
    }

    fn solve_at_once(&mut self, stages: usize) -> Result<(), Failure> {
        self.corrections.clear();
        let scheme = self.graph.scheme();
        let monomials = Monomials::new(scheme.axes.len(), self.time_weight, stages);
        let monomials = monomials.filter(|it| it.powers.len() * self.count <= MAX_ROWS);
        let monomials = Rc::new(monomials.ok_or(Failure::NoSolution)?);
        self.newton(|it| it.all_rows(&monomials, stages))
    }

    fn newton(&mut self, rows: impl Fn(&mut Self) -> Vec<Row>) -> Result<(), Failure> {
        for _ in 0..MAX_ITERATIONS {
            let rows = rows(self);
            if rows.iter().all(|row| is_negligible(row.value)) {
                return Ok(());
            }
            self.newton_step(rows)?;
        }
        Err(Failure::NoSolution)
    }

    /// The series of the roots of one of the tapes, up to a degree.
    fn evaluate(
        &mut self,
        tape: fn(&mut Self) -> &mut Tape<Taylor<Number>>,
        monomials: &Rc<Monomials>,
        highest: usize,
    ) -> Vec<Taylor<Number>> {
        let variables = tape(self).variables().to_vec().into_iter();
        let inputs = Vec::from_iter(variables.map(|it| self.series(it, monomials, highest)));
        let functions = &self.point.functions;
        tape(self).evaluate_with(&inputs, |function, orders, args| {
            functions[function].evaluate(orders, args)
        })
    }

    /// Every derivative of the equations up to the order `highest`, with all its entries by Leibniz's rule.
    fn all_rows(&mut self, monomials: &Rc<Monomials>, highest: usize) -> Vec<Row> {
        let values = self.evaluate(|it| &mut it.equations, monomials, highest);
        let slopes = self.evaluate(|it| &mut it.slopes, monomials, highest);
        let mut rows = Vec::new();
        for (at, pairs) in monomials.factors.iter().enumerate() {
            let first = rows.len();
            rows.extend(values.iter().enumerate().map(|(equation, value)| Row {
                entries: BTreeMap::new(),
                value: value.coefficient(at),
                equations: [equation].into(),
            }));
            for [own, rest] in pairs {
                let further = monomials.powers[*own];
                for (partial, slope) in self.partials.iter().zip(&slopes) {
                    let more = slope.coefficient(*rest).over(factorial(further));
                    let entries = &mut rows[first + partial.equation].entries;
                    add_to(entries, differentiated(partial.by, further), more);
                }
            }
        }
        rows
    }

    /// The rows of the stage in which the equations with the largest offset have derivatives of the order `highest`.
    fn rows(&mut self, monomials: &Rc<Monomials>, offsets: &[usize], highest: usize) -> Vec<Row> {
        let values = self.evaluate(|it| &mut it.equations, monomials, highest);
        let slopes = self.evaluate(|it| &mut it.slopes, monomials, 0);
        let order = |it: &Partial| degree(it.by.jet, self.time_weight) + offsets[it.equation];
        let is_highest = |own: &Partial| {
            let mut all = self.partials.iter();
            all.all(|it| it.by.field != own.by.field || order(it) <= order(own))
        };
        let symbol = Vec::from_iter(
            self.partials
                .iter()
                .zip(slopes)
                .filter(|it| is_highest(it.0)),
        );
        let (mut rows, most) = (Vec::new(), offsets.iter().copied().fold(0, usize::max));
        for at in 0..monomials.count_up_to(highest) {
            for (equation, offset) in offsets.iter().enumerate() {
                if monomials.degree(at) + most != highest + offset {
                    continue;
                }
                let own = symbol.iter().filter(|it| it.0.equation == equation);
                let entries = own.map(|(partial, slope)| {
                    let unknown = differentiated(partial.by, monomials.powers[at]);
                    (unknown, slope.coefficient(0))
                });
                rows.push(Row {
                    entries: entries.collect(),
                    value: (values[equation].coefficient(at))
                        .times(factorial(monomials.powers[at])),
                    equations: [equation].into(),
                });
            }
        }
        rows
    }

    /// The series of a variable up to a degree.
    fn series(
        &mut self,
        variable: Id,
        monomials: &Rc<Monomials>,
        highest: usize,
    ) -> Taylor<Number> {
        let powers = monomials.powers[..monomials.count_up_to(highest)].iter();
        let at_origin = converted(self.point.value(variable));
        let coefficients = match self.graph[variable] {
            Node::Value(value) => Vec::from_iter(powers.map(|it| {
                self.derivative(differentiated(value, *it))
                    .over(factorial(*it))
            })),
            Node::Coordinate { axis, .. } => {
                Vec::from_iter(powers.map(|it| match degree(*it, 1) {
                    0 => at_origin,
                    1 => Number::float(it[axis].into()),
                    _ => Number::float(0.0),
                }))
            }
            _ => return Taylor::Constant(at_origin),
        };
        Taylor::Series(monomials.clone(), coefficients)
    }

    /// A derivative of a field at the origin, as corrected so far.
    fn derivative(&mut self, value: GridValue) -> Number {
        let start = self.starting_values.entry(value);
        let start = *start.or_insert_with(|| self.start.at_origin(value));
        (self.corrections.get(&value)).map_or(start, |amount| start.plus(*amount))
    }

    /// Solves the rows by Gauss's elimination. Time derivatives are changed first, and the point's own values last.
    fn newton_step(&mut self, rows: Vec<Row>) -> Result<(), Failure> {
        let is_given = |value: &GridValue| {
            let mut given = self.point.values.keys();
            given.any(|it| self.graph[*it] == Node::Value(*value))
        };
        let (mut solved, mut constraint) = (Vec::<(GridValue, Row)>::new(), None);
        for mut row in rows {
            if row.value.log2().is_nan() {
                return Err(Failure::NoSolution);
            }
            for (pivot, earlier) in &solved {
                row.eliminate(*pivot, earlier);
            }
            row.entries.retain(|_, entry| !is_negligible(*entry));
            let merit = |it: &GridValue| {
                (
                    it.jet[0],
                    !self.nonlinear.contains(it),
                    !is_given(it),
                    it.order(),
                )
            };
            match row.entries.keys().copied().max_by_key(merit) {
                Some(pivot) => solved.push((pivot, row)),
                None if is_negligible(row.value) => {}
                None => constraint = constraint.or(Some(row.equations)),
            }
        }
        if solved.iter().all(|(_, row)| is_negligible(row.value)) {
            return Err(constraint.map_or(Failure::NoSolution, Failure::Constraint));
        }
        let mut step = Corrections::new();
        for (pivot, row) in solved.iter().rev() {
            let known = row.entries.iter();
            let known = known.filter_map(|(it, entry)| Some(step.get(it)?.times(*entry)));
            let rest = known.fold(row.value, Number::plus);
            step.insert(*pivot, rest.negated().over(row.entries[pivot]));
        }
        for (value, amount) in step {
            add_to(&mut self.corrections, value, amount);
        }
        Ok(())
    }
}

impl Row {
    /// Subtracts the multiple of `other` that removes the entry of `pivot`.
    fn eliminate(&mut self, pivot: GridValue, other: &Row) {
        let Some(entry) = self.entries.remove(&pivot).filter(|it| !is_negligible(*it)) else {
            return;
        };
        let factor = entry.over(other.entries[&pivot]);
        for (unknown, entry) in other.entries.iter().filter(|it| *it.0 != pivot) {
            add_to(&mut self.entries, *unknown, factor.times(*entry).negated());
        }
        self.value = self.value.minus(factor.times(other.value));
        self.equations.extend(&other.equations);
    }
}
