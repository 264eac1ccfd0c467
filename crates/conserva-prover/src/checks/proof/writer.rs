//! Takes steps on the checker's own state, and records those that achieve something.

use std::collections::{BTreeSet, HashSet};

use conserva_calculus::Condition;
use conserva_syntax::Comparison;
use conserva_verify::certificate::{
    Branch, Case, Context, End, Evaluated, Generator, Monomial, Number, Step,
};

use crate::algebra::Stop;

/// Why the work on a case ends.
pub enum Failure {
    /// The checker's own reason. [`End::Empty`] is success.
    End(End),
    /// No step is left to try.
    Stuck,
    /// The goal certainly fails at a point of the case.
    Counterexample,
}

impl From<End> for Failure {
    fn from(end: End) -> Self {
        Failure::End(end)
    }
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        Stop::Limit(match failure {
            Failure::End(End::Invalid(reason)) => reason.into(),
            Failure::End(_) => "it would pass the limit of terms or of cases".into(),
            Failure::Stuck | Failure::Counterexample => {
                "the checker's rules do not close one of its cases".into()
            }
        })
    }
}

pub type Result<T> = std::result::Result<T, Failure>;

/// Generators, oldest first.
pub type Generators = BTreeSet<usize>;

/// A case as the checker will see it, and what has been tried in it.
#[derive(Clone, Default)]
pub struct State {
    pub branch: Branch,
    /// The factors that Symbolica has seen, each with the units of its exponents.
    pub examined: HashSet<(usize, Vec<Number>)>,
}

impl State {
    /// A split on `test`, unless one on it led to this case.
    pub fn new_split(
        &self,
        context: &mut Context,
        test: String,
        comparison: Comparison,
    ) -> Option<Step> {
        let node = context.node(&test).ok()?;
        let is_new = !self.branch.splits.iter().any(|it| it.test == node);
        is_new.then_some(Step::Split(test, comparison))
    }
}

pub struct Writer<'a> {
    pub context: Context<'a>,
    pub steps: Vec<Step>,
    /// How many more cases may be opened.
    pub cases: usize,
    /// The splits that led to the case that was last worked on.
    pub last_case: Vec<Condition>,
}

impl<'a> Writer<'a> {
    pub fn new(context: Context<'a>, cases: usize) -> Self {
        Self {
            context,
            steps: Vec::new(),
            last_case: Vec::new(),
            cases,
        }
    }

    /// Takes a step if it is valid and changes anything, and tells whether it did.
    pub fn attempt(&mut self, state: &mut State, step: impl Into<Option<Step>>) -> Result<bool> {
        let Some(step) = step.into() else {
            return Ok(false);
        };
        state.branch.known = Evaluated::default();
        let mut trial = state.branch.clone();
        let result = trial.apply(&mut self.context, &step);
        if let Err(End::Invalid(_)) = result {
            return Ok(false);
        }
        let is_useful = result.is_err() || trial.case.changes() != state.branch.case.changes();
        self.steps.extend(is_useful.then_some(step));
        state.branch = trial;
        result.map(|_| is_useful).map_err(Failure::End)
    }
}

pub fn generators(monomial: &Monomial) -> impl Iterator<Item = usize> {
    monomial.0.iter().map(|power| power.0)
}

/// The generators in the definition of one.
pub fn operands(case: &Case, generator: usize) -> Vec<usize> {
    match &*case.generator(generator) {
        Generator::Node(_) => Vec::new(),
        Generator::Factor(polynomial) => polynomial.0.keys().flat_map(generators).collect(),
        Generator::Abs(inner) | Generator::Ln(inner) => vec![*inner],
        Generator::Exp(monomial) => generators(monomial).collect(),
        Generator::Cos(argument) | Generator::Sin(argument) | Generator::Odd(_, argument) => {
            generators(&argument.monomial).collect()
        }
        Generator::Apply(_, _, args) => {
            Vec::from_iter(args.iter().flat_map(|arg| generators(&arg.monomial)))
        }
    }
}

/// Some generators, and all that they are defined by.
pub fn closure(case: &Case, start: impl IntoIterator<Item = usize>) -> Generators {
    let (mut found, mut pending) = (Generators::new(), Vec::from_iter(start));
    while let Some(generator) = pending.pop() {
        if found.insert(generator) {
            pending.extend(operands(case, generator));
        }
    }
    found
}

/// The generators that a step has met. Older ones may stand for expressions that have since become simpler.
pub fn in_use(case: &Case, known: &Evaluated) -> Generators {
    let expanded = known.expanded.values().flat_map(|it| it.0.keys());
    let factored = known.factored.values().map(|it| &it.monomial);
    let mut met = vec![false; case.count()];
    for monomial in expanded.chain(factored) {
        monomial.0.iter().for_each(|power| met[power.0] = true);
    }
    closure(case, (0..met.len()).filter(|it| met[*it]))
}
