//! The steps of a proof. Each learns something that holds throughout the current case, or splits it.

use std::collections::{HashMap, HashSet};

use conserva_calculus::{Condition, Graph, Id, Node, Signs};
use conserva_syntax::{Elementary, Scheme};

use super::case::Result;
use super::evaluate::Evaluator;
use super::{Case, End, Evaluated, Number, Obligation, Polynomial, Step, Term};

/// What the steps of one proof share.
pub struct Context<'a> {
    /// The graph of the claim.
    pub graph: &'a mut Graph,
    /// The scheme with one more parameter for each opaque subexpression. The steps are written in its names.
    pub names: Scheme,
    /// The conditions that the obligation gives.
    pub given: Vec<Condition>,
    /// The conditions under which the goal has a value.
    pub domain: Vec<Condition>,
    /// The opposite of the goal.
    pub denial: Condition,
    /// The operations on terms that are still allowed.
    pub allowance: usize,
    parsed: HashMap<String, Id>,
}

/// A case, with the splits that led to it.
#[derive(Clone, Debug, Default)]
pub struct Branch {
    /// What is known in it.
    pub case: Case,
    /// The conditions of the splits.
    pub splits: Vec<Condition>,
    /// What the last step evaluated.
    pub known: Evaluated,
}

/// The subexpressions of `root`, each once, in the order in which they are first met from left to right.
pub fn subexpressions(graph: &Graph, root: Id) -> Vec<Id> {
    let (mut found, mut seen, mut pending) = (Vec::new(), HashSet::new(), vec![root]);
    while let Some(id) = pending.pop() {
        if seen.insert(id) {
            found.push(id);
            pending.extend(graph[id].operands().into_iter().rev());
        }
    }
    found
}

impl<'a> Context<'a> {
    /// Replaces the subexpressions of the goal at the places `opaque` by variables, which only strengthens it.
    pub fn new(
        graph: &'a mut Graph,
        obligation: &Obligation,
        opaque: &[usize],
        allowance: usize,
    ) -> Result<Self> {
        let (mut names, mut given) = (Scheme::clone(&graph.scheme()), obligation.given.clone());
        let mut test = graph.expand_divided_differences(obligation.goal.test);
        if !opaque.is_empty() {
            let (places, mut pairs) = (subexpressions(graph, test), Vec::new());
            for (number, place) in opaque.iter().enumerate() {
                let node = places.get(*place).filter(|_| number < places.len());
                let node = node.ok_or(End::Invalid("there is no such subexpression"))?;
                let variable = Node::Param(names.add_param(&format!("opaque{number}")));
                pairs.push((*node, graph.insert(variable)));
            }
            test = graph.substitute(test, &pairs);
            (given.iter_mut()).for_each(|it| it.test = graph.substitute(it.test, &pairs));
        }
        let signs = !obligation.goal.signs;
        Ok(Self {
            domain: graph.conditions(test),
            denial: Condition { test, signs },
            parsed: HashMap::new(),
            graph,
            names,
            given,
            allowance,
        })
    }

    /// The node of a formula.
    pub fn node(&mut self, text: &str) -> Result<Id> {
        if !self.parsed.contains_key(text) {
            let expr = self.names.parse_expr(text);
            let expr = expr.map_err(|_| End::Invalid("a formula cannot be read"))?;
            self.parsed
                .insert(text.to_owned(), self.graph.flatten(&expr));
        }
        self.graph.check().map_err(|_| End::Limit)?;
        Ok(self.parsed[text])
    }
}

impl Branch {
    /// Takes one step. A split goes on in its first case, and returns the second.
    pub fn apply(&mut self, context: &mut Context, step: &Step) -> Result<Option<Self>> {
        (self.known, self.case.allowance) = (Evaluated::default(), context.allowance);
        let result = self.take(context, step);
        context.allowance = self.case.allowance;
        context.graph.check().map_err(|_| End::Limit)?;
        result
    }

    fn take(&mut self, context: &mut Context, step: &Step) -> Result<Option<Self>> {
        let nodes = step.formulas().into_iter().map(|text| context.node(text));
        let nodes = nodes.collect::<Result<Vec<Id>>>()?;
        self.case.spend(1 + self.case.count() + self.splits.len())?;
        let mut evaluator = Evaluator {
            graph: context.graph,
            case: &mut self.case,
            known: &mut self.known,
            depth: 0,
        };
        match step {
            Step::Assume => {
                evaluator.assume(&[&self.splits[..], &context.given, &context.domain].concat())
            }
            Step::Expand => evaluator.assume(&[&context.domain[..], &[context.denial]].concat()),
            Step::Factor(_) => evaluator.product(nodes[0]),
            Step::Sum(_) => evaluator.sum(&nodes),
            Step::Increasing(_) => evaluator.increasing(nodes[0]),
            Step::Bound(bound, _) => {
                let (gap, sign) = bound.at(evaluator.graph, nodes[0]);
                evaluator.same_sign(sign, gap)
            }
            Step::Angle(_) => evaluator.angle(nodes[0]),
            Step::Solve(..) => evaluator.solve(nodes[0], nodes[1]),
            Step::Split(_, comparison) => {
                let (test, signs) = (nodes[0], Signs::from(*comparison));
                let mut second = self.clone();
                self.splits.push(Condition { test, signs });
                let signs = !signs;
                second.splits.push(Condition { test, signs });
                return Ok(Some(second));
            }
        }
        .map(|()| None)
    }
}

impl Evaluator<'_> {
    fn assume(&mut self, conditions: &[Condition]) -> Result<()> {
        conditions.iter().try_for_each(|condition| {
            let term = self.factored(condition.test)?;
            self.case.learn(&term, condition.signs)
        })
    }

    /// A written product is multiplied out. The factor that results is that product from now on.
    fn product(&mut self, product: Id) -> Result<()> {
        let (written, expanded) = (self.factored(product)?, self.expanded(product)?);
        let whole = self.case.factored(&expanded)?;
        let [(factor, Number::Small(1, 1))] = whole.monomial.0[..] else {
            return Err(End::Invalid("a product is not one factor"));
        };
        let factors = written.times(&whole.coefficient.inverse().into());
        self.case.learn(&factors, self.case.signs_of(factor))?;
        self.case.products.insert(factor, factors);
        self.case.changes += 1;
        Ok(())
    }

    /// A sum has a sign that the signs of its terms allow.
    fn sum(&mut self, terms: &[Id]) -> Result<()> {
        let (mut sum, mut signs) = (Polynomial::default(), Signs::ZERO);
        for id in terms {
            let (term, expanded) = (self.factored(*id)?, self.expanded(*id)?);
            signs = signs + self.case.signs(&term);
            sum = self.case.sum(&sum, 1, &expanded)?;
        }
        let sum = self.case.factored(&sum)?;
        self.case.learn(&sum, signs)
    }

    /// exp(a) − 1 has the sign of a.
    fn increasing(&mut self, a: Id) -> Result<()> {
        let exponential = self.graph.call(Elementary::Exp, a);
        let rise = self.graph.sub(exponential, Id::ONE);
        self.same_sign(a, rise)
    }

    fn same_sign(&mut self, a: Id, b: Id) -> Result<()> {
        let (a, b) = (self.factored(a)?, self.factored(b)?);
        let signs = self.case.signs(&a) & self.case.signs(&b);
        self.case.learn(&a, signs)?;
        self.case.learn(&b, signs)
    }

    fn angle(&mut self, angle: Id) -> Result<()> {
        let term = self.expanded(angle)?.as_term();
        let term = term.filter(|term| term.coefficient > Number::ZERO);
        let term = term.ok_or(End::Invalid("an angle is not one positive term"))?;
        self.case.units.insert(term.monomial, term.coefficient);
        self.case.changes += 1;
        Ok(())
    }

    /// If `c gᵏ + r` is zero and `c` is not, then `gᵏ = −r / c`. An older rule for `g` becomes a condition.
    fn solve(&mut self, zero: Id, power: Id) -> Result<()> {
        let invalid = End::Invalid("an equation cannot be solved");
        let (polynomial, power) = (self.expanded(zero)?, self.factored(power)?);
        let whole = self.case.factored(&polynomial)?;
        let &(generator, _) = power.monomial.0.first().ok_or(invalid)?;
        let (degree, leading, rest) = polynomial.split_leading(generator).ok_or(invalid)?;
        let leading = self.case.factored(&leading)?;
        if self.case.signs(&whole) != Signs::ZERO
            || self.case.signs(&leading).meets(Signs::ZERO)
            || degree <= Number::ZERO
        {
            return Err(invalid);
        }
        let scale = leading.inverse().times(&(-1).into());
        let value = self.case.product(&rest, &scale.into())?;
        let older = self.case.rules.get(&generator).cloned();
        self.case.relate(generator, degree, value);
        let Some(older) = older else { return Ok(()) };
        let power = Term::power(generator, older.degree.clone());
        let gap = self.case.sum(&power.into(), -1, &older.value)?;
        let gap = self
            .case
            .reduce(gap)
            .and_then(|it| self.case.factored(&it))?;
        self.case.learn(&gap, Signs::ZERO)
    }
}

/// Succeeds if the steps leave no case, and no step is left over.
pub(super) fn replay(context: &mut Context, steps: &[Step]) -> Result<()> {
    let mut open = vec![Branch::default()];
    for step in steps {
        let mut branch = open
            .pop()
            .ok_or(End::Invalid("a step follows the last case"))?;
        match branch.apply(context, step) {
            Ok(second) => open.extend(second.into_iter().chain([branch])),
            Err(End::Empty) => {}
            Err(end) => return Err(end),
        }
    }
    (open.is_empty().then_some(())).ok_or(End::Invalid("a case remains open"))
}
