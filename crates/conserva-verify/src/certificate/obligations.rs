//! What must be shown for a claim to hold, rebuilt from the scheme.

use std::collections::HashSet;

use conserva_calculus::{Condition, Graph, Id, Node, Signs};
use conserva_syntax::{Elementary, Law, MAX_AXES, Statement};

use super::{Rejection, symmetry};
use crate::criterion::{claimed_signs, reads_coordinates, sides_of_law};
use crate::stencil_context::{assumed_around, assumed_in, distinct, facts, instances, throughout};

pub(super) type Result<T> = std::result::Result<T, Rejection>;

const OTHER_KIND: Rejection = Rejection::Unfit("it is for another kind of claim");

/// The goal holds wherever its test has a value and the given conditions hold.
#[derive(Clone, Debug)]
pub struct Obligation {
    /// What may be used.
    pub given: Vec<Condition>,
    /// What must follow.
    pub goal: Condition,
}

/// All that a claim needs.
#[derive(Clone, Debug, Default)]
pub struct Obligations {
    /// Each of these needs a proof.
    pub list: Vec<Obligation>,
    /// These must have values at some point that meets the assumptions, or the claim would say nothing.
    pub roots: Vec<Id>,
    /// For a law, both of its sides.
    pub law: Option<Law>,
}

impl Obligations {
    /// Those of a statement, whose open parts are filled from `found`. A `trivial` law holds without the equations.
    pub fn of(
        graph: &mut Graph,
        statement: &Statement,
        found: &[String],
        trivial: bool,
    ) -> Result<Self> {
        let (mut all, signs) = (Self::default(), claimed_signs(statement));
        match (statement, found) {
            (Statement::Identity(left, right) | Statement::Inequality(left, _, right), []) => {
                let (left, right) = (graph.flatten(left), graph.flatten(right));
                all.compare(graph, left, signs, right)?;
            }
            (Statement::Symmetry { axes, fields }, _) => {
                symmetry::require(&mut all, graph, axes, fields, found)?;
            }
            _ => {
                let law = whole_law(graph, statement, found)?;
                let whole = statement.with_sides(law.clone());
                let (left, right) = sides_of_law(graph, &whole).ok_or(OTHER_KIND)?;
                all.compare(graph, left, signs, right)?;
                all.defined_on_solutions(graph, &[right], &[left])?;
                match statement.written_sides() {
                    (Some(_), None) => stays_near(graph, &[right], &[left])?,
                    (None, _) => {
                        stays_near(graph, &[left], &[right])?;
                        // With `-t` as a density, any right side that is bounded below would dissipate.
                        if signs != Signs::ZERO
                            && reads_coordinates(graph, &[left])
                            && !reads_coordinates(graph, &[right])
                        {
                            return Err(Rejection::Unfit("its left side reads a coordinate"));
                        }
                        all.defined_with(graph, left, right)?;
                    }
                    _ => {}
                }
                if trivial {
                    all.equal(graph, left, Id::ZERO)?;
                }
                all.law = Some(law);
            }
        }
        // The graph takes an exponent such as `sqrt(2)^2` for the whole number that it rounds to.
        for (exponent, whole) in graph.doubtful_exponents() {
            let whole = whole.ok_or(Rejection::Unfit("an exponent may be a whole number"))?;
            all.push(&[], Condition::zero(graph.sub(exponent, whole)));
        }
        graph.check()?;
        Ok(all)
    }

    fn push(&mut self, given: &[Condition], goal: Condition) {
        if goal != Condition::zero(Id::ZERO) && !given.contains(&goal) {
            let given = given.to_vec();
            self.list.push(Obligation { given, goal });
        }
    }

    /// The two sides are equal wherever both have values.
    pub(super) fn equal(&mut self, graph: &mut Graph, left: Id, right: Id) -> Result<()> {
        self.compare(graph, left, Signs::ZERO, right)
    }

    /// The left side minus the right has one of `signs` wherever both have values.
    fn compare(&mut self, graph: &mut Graph, left: Id, signs: Signs, right: Id) -> Result<()> {
        let difference = graph.sub(left, right);
        self.roots.push(difference);
        let test = difference;
        self.push(&assumed_around(graph, &[test])?, Condition { test, signs });
        for id in graph.reachable(&[difference]) {
            if let Node::Derivative { operand, .. } = graph[id] {
                self.continuous(graph, operand)?;
            }
        }
        Ok(())
    }

    /// The roots have values wherever the equations and the expressions `defined` do.
    /// Inner conditions come first, so the first one that failed would have a value.
    pub(super) fn defined_on_solutions(
        &mut self,
        graph: &mut Graph,
        roots: &[Id],
        defined: &[Id],
    ) -> Result<()> {
        let (mut needed, mut given) = (distinct(graph.domain(roots)), graph.domain(defined));
        let known = HashSet::<Condition>::from_iter(given.iter().copied());
        needed.retain(|condition| !known.contains(condition));
        if needed.is_empty() {
            return Ok(());
        }
        let region = graph.stencil(&[roots, defined].concat());
        given.splice(..0, assumed_in(graph, &region)?);
        for instance in instances(graph, &[], &region, 0)? {
            given.extend(graph.conditions(instance.residual));
        }
        let given = distinct(given);
        needed.into_iter().for_each(|goal| self.push(&given, goal));
        Ok(())
    }

    /// A found left side has a value on every grid on which the equations and the right side have one. It may
    /// divide by analytic functions of the constants, which the certificate's point shows to vanish on a thin set only.
    fn defined_with(&mut self, graph: &mut Graph, left: Id, right: Id) -> Result<()> {
        let (mut needed, known) = (graph.conditions(left), graph.conditions(right));
        let is_analytic = |node: &Node| match node {
            Node::Call(function, _) => !matches!(
                function,
                Elementary::Abs | Elementary::Sqrt | Elementary::Ln
            ),
            _ => node.is_rational() || *node == Node::Pi,
        };
        needed.retain(|it| {
            let is_constant = it.signs == Signs::NONZERO && graph.region(&[it.test]).is_none();
            !known.contains(it)
                && (!is_constant || graph.contains(&[it.test], |it| !is_analytic(it)))
        });
        let sources = [graph.residuals(), vec![right]].concat();
        let domain = distinct(graph.domain(&sources));
        for goal in needed {
            let mut region = graph.stencil(&[goal.test]);
            if !is_bounded(graph, &[right]) {
                let sources = graph.stencil(&sources);
                region = region.grown(std::array::from_fn(|axis| sources.width(axis).min(2)));
            }
            let mut given = assumed_around(graph, &[goal.test])?;
            given.extend(throughout(graph, &domain, &region)?);
            self.push(&distinct(given), goal);
        }
        Ok(())
    }

    /// `D` acts branch by branch, so the branches must meet, and no test may change its sign across a pole.
    /// Nor may a branch share a variable with a gap in the domain, since `abs(u) / u` jumps.
    fn continuous(&mut self, graph: &mut Graph, operand: Id) -> Result<()> {
        let mut kinks = graph.reachable(&[operand]);
        kinks.retain(|id| may_have_kink(graph, *id));
        let choices = choices(graph, operand);
        let mut read = graph.reachable(&[&kinks[..], &choices].concat());
        read.retain(|id| matches!(graph[*id], Node::Value(_) | Node::Coordinate { .. }));
        for pole in graph.conditions(operand) {
            let is_shared = graph
                .reachable(&[pole.test])
                .iter()
                .any(|id| read.contains(id));
            if is_shared && pole.signs != Signs::NONNEGATIVE {
                self.push(&assumed_around(graph, &[pole.test])?, pole);
            }
        }
        for id in choices {
            let Node::If {
                test,
                then,
                otherwise,
                ..
            } = graph[id]
            else {
                continue;
            };
            let assumed = assumed_around(graph, &[test])?;
            for pole in graph.conditions(test) {
                if pole.signs == Signs::NONZERO && graph.region(&[pole.test]).is_some() {
                    self.push(&assumed, pole);
                }
            }
            let on_switch = [vec![Condition::zero(test)], facts(graph, &[operand])?].concat();
            let jump = graph.sub(then, otherwise);
            for goal in [graph.conditions(jump), vec![Condition::zero(jump)]].concat() {
                self.push(&on_switch, goal);
            }
        }
        Ok(())
    }
}

/// Whether the assumptions, or the domains of the equations and of a claim, say where the grid lies.
fn is_bounded(graph: &mut Graph, claim: &[Id]) -> bool {
    let roots = [&graph.residuals(), claim].concat();
    let conditions = [graph.assumptions(), graph.domain(&roots)].concat();
    let tests = Vec::from_iter(conditions.iter().map(|it| it.test));
    reads_coordinates(graph, &tests)
}

/// On such a grid, what a certificate adds to a claim must lie within a step of it. Else `s > 0` would be assumed at
/// distant points, and the claim be shown only far from the edge.
pub(super) fn stays_near(graph: &mut Graph, found: &[Id], claim: &[Id]) -> Result<()> {
    let near = graph.stencil(claim).grown([1; MAX_AXES]);
    let whole = graph.stencil(&[found, claim].concat());
    match near.hull(whole) != near && is_bounded(graph, claim) {
        true => Err(Rejection::Unfit(
            "it reads points that may lie off the grid",
        )),
        false => Ok(()),
    }
}

/// A root or a logarithm hides an absolute value only if its base can touch zero, which an affine one cannot.
fn may_have_kink(graph: &Graph, id: Id) -> bool {
    match graph[id] {
        Node::Max(..) | Node::Min(..) | Node::Call(Elementary::Abs, _) => true,
        Node::Pow(base, _) | Node::Call(Elementary::Sqrt | Elementary::Ln, base) => {
            !graph.is_affine(base, |id| graph.region(&[id]).is_some())
        }
        _ => false,
    }
}

/// The `if` nodes of `root` at which it may jump. The divided difference of a function without branches has none.
pub(super) fn choices(graph: &mut Graph, root: Id) -> Vec<Id> {
    let written = graph.rewrite(root, |graph, node| {
        let &Node::DivDiff { function, .. } = node else {
            return None;
        };
        let (id, body) = (graph.insert(node.clone()), graph.body(function, &[0])?);
        (graph.has_branches(body)).then(|| graph.expand_divided_differences(id))
    });
    let moves = |node: &Node| node.is_variable() && !matches!(node, Node::Param(_));
    let mut ids = graph.reachable(&[written]);
    ids.retain(|id| {
        matches!(graph[*id], Node::If { test, otherwise, .. }
            if otherwise != Id::UNDEFINED && graph.contains(&[test], moves))
    });
    ids
}

/// The parser sees to it that a found side has the form of a law.
fn whole_law(graph: &Graph, statement: &Statement, found: &[String]) -> Result<Law> {
    let scheme = graph.scheme();
    let (divergence, combination) = match (statement.written_sides(), found) {
        ((Some(left), Some(right)), []) => (Ok(left.clone()), Ok(right.clone())),
        ((Some(left), None), [right]) => (Ok(left.clone()), scheme.parse_combination(right)),
        ((None, Some(right)), [left]) => (scheme.parse_divergence(left), Ok(right.clone())),
        _ => return Err(OTHER_KIND),
    };
    Ok(Law {
        divergence: divergence?,
        combination: combination?,
    })
}
