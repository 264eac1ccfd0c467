//! Rewrites differential expressions with the scheme's continuum limit, as a modified equation does.
//!
//! The limits are completed by Riquier's method. Each is solved for its highest derivative in one ranking, and the cross
//! derivatives of two rules for one field give further equations, until all of those follow from the rules. Then the
//! derivatives that no rule rewrites are free on solutions.

use std::collections::HashMap;

use conserva_calculus::{GridValue, Id};
use conserva_syntax::MAX_AXES;

use crate::algebra::{Algebra, Fraction, Result, Stop};

/// The most equations that a completion solves.
const MAX_STEPS: usize = 60;

type Jet = [u8; MAX_AXES];

/// An equation, solved for its highest derivative.
#[derive(Clone, Copy)]
struct Rule {
    equation: Id,
    leader: GridValue,
    solved: Id,
}

/// What the limits and their integrability conditions say of the derivatives.
#[derive(Default)]
pub struct Rules {
    rules: Vec<Rule>,
    /// The coefficients that were divided by. The rules speak of the solutions on which none of them is zero.
    pub divisors: Vec<Id>,
    normal_forms: HashMap<GridValue, Id>,
}

/// The orders by which `value` is a derivative of `lower`, if it is one.
fn excess(value: GridValue, lower: GridValue) -> Option<Jet> {
    let is_derivative = value.field == lower.field
        && (value.jet.iter().zip(lower.jet)).all(|(own, least)| *own >= least);
    is_derivative.then(|| std::array::from_fn(|axis| value.jet[axis] - lower.jet[axis]))
}

impl Rules {
    /// Time derivatives rank first. Among equal derivatives each field in turn ranks first, until all equations are
    /// linear in their highest ones.
    pub fn new(algebra: &mut Algebra, limits: &[Id]) -> Result<Rules> {
        let fields = algebra.graph.scheme().fields.len();
        let values = algebra.graph.grid_values(limits);
        let evolves = |field| (values.iter()).any(|it| it.field == field && it.jet[0] > 0);
        let mut ranking = Vec::from_iter(0..fields);
        ranking.sort_by_key(|field| !evolves(*field));
        for _ in 0..fields {
            if let Some(rules) = Self::completed(algebra, limits, &ranking)? {
                return Ok(rules);
            }
            ranking.rotate_right(1);
        }
        Err(Stop::Limit(
            "the scheme's limit could not be solved for its highest derivatives".into(),
        ))
    }

    /// `ranking` lists the fields from the lowest to the highest.
    fn completed(algebra: &mut Algebra, limits: &[Id], ranking: &[usize]) -> Result<Option<Rules>> {
        let rank = |value: &GridValue| {
            let place = ranking.iter().position(|field| *field == value.field);
            (value.jet[0], value.order(), place, value.jet)
        };
        let (mut all, mut pending) = (Self::default(), limits.to_vec());
        for _ in 0..MAX_STEPS {
            let mut open = all.not_implied(algebra, &pending)?;
            if open.is_empty() {
                let conditions = [all.cross_derivatives(algebra), limits.to_vec()].concat();
                open = all.not_implied(algebra, &conditions)?;
            }
            let leader = |equation: Id| {
                let values = algebra.graph.grid_values(&[equation]).into_iter();
                values.max_by_key(rank)
            };
            open.sort_by_key(|it| std::cmp::Reverse(leader(*it).as_ref().map(rank)));
            let Some(equation) = open.pop() else {
                return Ok(Some(all));
            };
            let Some(leader) = leader(equation) else {
                return Err(no_solutions());
            };
            let Some(rule) = all.solved_for(algebra, equation, leader)? else {
                return Ok(None);
            };
            // The rules that the new one rewrites are solved afresh.
            all.rules.retain(|old| {
                let read = algebra.graph.grid_values(&[old.equation]);
                let stays = read.into_iter().all(|it| excess(it, leader).is_none());
                open.extend((!stays).then_some(old.equation));
                stays
            });
            all.rules.push(rule);
            all.normal_forms.clear();
            pending = open;
        }
        Ok(None)
    }

    /// The numerators that the rules leave of some equations.
    fn not_implied(&mut self, algebra: &mut Algebra, equations: &[Id]) -> Result<Vec<Id>> {
        let mut left = Vec::new();
        for equation in equations {
            let rest = self.apply(algebra, *equation)?.numerator();
            left.extend((!rest.is_zero()).then(|| algebra.node_of_poly(&rest)));
        }
        Ok(left)
    }

    /// `None` if the equation is not linear in `leader`.
    fn solved_for(
        &mut self,
        algebra: &mut Algebra,
        equation: Id,
        leader: GridValue,
    ) -> Result<Option<Rule>> {
        let variable = algebra.graph.value(leader);
        let slope = algebra.graph.partial(equation, variable);
        let slope = algebra.value(slope)?;
        let divisor = algebra.node_of(&slope);
        if slope.is_zero() || algebra.graph.grid_values(&[divisor]).contains(&leader) {
            return Ok(None);
        }
        let step = algebra.graph.div(equation, divisor);
        let solved = algebra.graph.sub(variable, step);
        let solved = algebra.value(solved)?;
        let solved = algebra.node_of(&solved);
        self.divisors.push(divisor);
        let is_explicit = !algebra.graph.grid_values(&[solved]).contains(&leader);
        Ok(is_explicit.then_some(Rule {
            equation,
            leader,
            solved,
        }))
    }

    /// For each two rules of one field, the difference of what they give for their lowest common derivative.
    fn cross_derivatives(&self, algebra: &mut Algebra) -> Vec<Id> {
        let (graph, mut conditions) = (&mut algebra.graph, Vec::new());
        for (index, a) in self.rules.iter().enumerate() {
            let earlier = self.rules[..index].iter();
            for b in earlier.filter(|b| b.leader.field == a.leader.field) {
                let [first, second] = [(a, b), (b, a)].map(|(own, other)| {
                    let axes = (0..MAX_AXES).flat_map(|axis| {
                        (own.leader.jet[axis]..other.leader.jet[axis]).map(move |_| axis)
                    });
                    axes.fold(own.solved, |it, axis| graph.formal_derivative(it, axis))
                });
                conditions.push(graph.sub(first, second));
            }
        }
        conditions
    }

    /// An expression in the free derivatives alone.
    pub fn apply(&mut self, algebra: &mut Algebra, node: Id) -> Result<Fraction> {
        let mut pairs = Vec::new();
        for value in algebra.graph.grid_values(&[node]) {
            if let Some(form) = self.normal_form(algebra, value)? {
                pairs.push((algebra.graph.value(value), form));
            }
        }
        let node = algebra.graph.substitute(node, &pairs);
        algebra.value(node).map_err(|stop| match stop {
            Stop::Empty => Stop::Limit("it has no value on solutions of the limit".into()),
            other => other,
        })
    }

    /// A derivative in terms of the free ones, unless it is free. This ends, since only lower ones are asked for.
    fn normal_form(&mut self, algebra: &mut Algebra, value: GridValue) -> Result<Option<Id>> {
        if let Some(known) = self.normal_forms.get(&value) {
            return Ok(Some(*known));
        }
        let mut rules = self.rules.iter();
        let Some((rule, further)) = rules.find_map(|it| Some((*it, excess(value, it.leader)?)))
        else {
            return Ok(None);
        };
        let form = match further.iter().rposition(|order| *order > 0) {
            None => rule.solved,
            Some(axis) => {
                let mut lower = value;
                lower.jet[axis] -= 1;
                let lower = self.normal_form(algebra, lower)?.unwrap_or(Id::UNDEFINED);
                algebra.graph.formal_derivative(lower, axis)
            }
        };
        let form = self.apply(algebra, form)?;
        let form = algebra.node_of(&form);
        self.normal_forms.insert(value, form);
        Ok(Some(form))
    }
}

pub fn no_solutions() -> Stop {
    Stop::Limit("no solution of the scheme's limit was found".into())
}
