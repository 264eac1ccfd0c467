//! What a time step is, as expressions.

mod assignment;
mod eliminate;
mod evolution;
mod floor;
mod isolate;
mod levels;
mod order;
mod pairing;
mod symbol;

use conserva_calculus::{Graph, Id, Node, Signs};
use conserva_kernel::{Bound, Entry, MAX_STORED, Read, Structure};

pub(crate) use eliminate::Keyed;
use eliminate::{Reduced, closed_form, reduce, replace};
pub(crate) use levels::{Levels, newest_layers};

use crate::Refusal;

/// A time step.
pub(crate) struct Step {
    pub levels: Levels,
    /// The residual that determines each field.
    pub residuals: Vec<Id>,
    /// Each assumption on the newest layers.
    pub assumptions: Vec<(Id, Bound)>,
    /// With eliminations first, if there are any, then without.
    pub plans: Vec<Vec<Part>>,
}

/// A part of a step.
pub(crate) enum Part {
    /// Fields with their values; none reads another.
    Explicit(Vec<Keyed>),
    Implicit(System),
}

/// Equations for Newton's method.
pub(crate) struct System {
    pub residuals: Vec<Keyed>,
    pub eliminated: Vec<usize>,
    pub jacobian: Vec<(Entry, Id)>,
    pub linear: bool,
    /// The assumptions that depend on the unknowns, by index, in terms of them.
    pub guards: Vec<Keyed>,
}

impl Step {
    pub fn derive(graph: &mut Graph) -> Result<Self, Refusal> {
        check_form(graph)?;
        let levels = Levels::of(graph)?;
        let fields = 0..levels.new.len();
        let residuals = fields.map(|field| levels.residual(graph, field)).collect();
        let assumptions = assumptions(graph, &levels);
        let mut step = Step {
            levels,
            residuals,
            assumptions,
            plans: Vec::new(),
        };
        let reduced = step.plan(graph, true);
        let eliminates =
            |part: &Part| matches!(part, Part::Implicit(system) if !system.eliminated.is_empty());
        let full = reduced
            .iter()
            .any(eliminates)
            .then(|| step.plan(graph, false));
        step.plans = [reduced].into_iter().chain(full).collect();
        graph.check()?;
        Ok(step)
    }

    /// What the solver needs to know to start a run and to close its ends.
    pub fn structure(&self, graph: &mut Graph) -> Structure {
        Structure {
            evolutions: evolution::evolutions(graph, &self.levels.pairing),
            swaps: self.levels.pairing.swaps(graph),
        }
    }

    fn plan(&self, graph: &mut Graph, eliminate: bool) -> Vec<Part> {
        let needs: Vec<_> = self
            .residuals
            .iter()
            .map(|id| self.new_fields(graph, *id))
            .collect();
        let (mut explicit, mut implicit) = (Vec::<Keyed>::new(), Vec::new());
        for group in order::groups(&needs) {
            let residuals: Vec<Keyed> = group
                .iter()
                .map(|field| (*field, self.residuals[*field]))
                .collect();
            if let [only] = residuals[..]
                && let Some(value) = closed_form(graph, &self.levels, only)
            {
                explicit.push((only.0, value));
            } else if eliminate {
                implicit.push(reduce(graph, &self.levels, &residuals));
            } else {
                implicit.push(Reduced {
                    residuals,
                    eliminated: Vec::new(),
                });
            }
        }
        let (mut parts, mut known) = (Vec::new(), Vec::new());
        let mut implicit = implicit.into_iter();
        loop {
            let is_ready = |(_, value): &&Keyed| {
                self.new_fields(graph, *value)
                    .iter()
                    .all(|need| known.contains(need))
            };
            let ready: Vec<Keyed> = explicit
                .iter()
                .filter(is_ready)
                .take(MAX_STORED)
                .copied()
                .collect();
            if !ready.is_empty() {
                explicit.retain(|pending| !ready.contains(pending));
                known.extend(ready.iter().map(|(field, _)| *field));
                parts.push(Part::Explicit(ready));
            } else if let Some(reduced) = implicit.next() {
                known.extend(reduced.residuals.iter().map(|(field, _)| *field));
                explicit.splice(0..0, reduced.eliminated.iter().copied());
                parts.push(Part::Implicit(
                    self.system(graph, reduced, &explicit, &known),
                ));
            } else {
                return parts;
            }
        }
    }

    /// The fields whose new layer an expression reads.
    fn new_fields(&self, graph: &Graph, root: Id) -> Vec<usize> {
        self.levels
            .new_reads(graph, root)
            .iter()
            .map(|read| read.field)
            .collect()
    }

    /// `later` holds the explicit fields still to come, each after those that it reads.
    fn system(
        &self,
        graph: &mut Graph,
        reduced: Reduced,
        later: &[Keyed],
        known: &[usize],
    ) -> System {
        let Reduced {
            residuals,
            eliminated,
        } = reduced;
        let column = |field| residuals.iter().position(|(own, _)| *own == field);
        let (mut jacobian, mut linear) = (Vec::<(Entry, Id)>::new(), true);
        for (row, &(_, residual)) in residuals.iter().enumerate() {
            let mut unknowns = Vec::new();
            for read @ Read { field, shift, .. } in self.levels.new_reads(graph, residual) {
                let Some(column) = column(field) else {
                    continue;
                };
                let unknown = self.levels.value(graph, read);
                jacobian.push((
                    Entry { row, column, shift },
                    graph.jacobian_entry(residual, unknown),
                ));
                unknowns.push(unknown);
            }
            linear &= isolate::is_affine(graph, residual, &unknowns);
        }
        jacobian.retain(|(_, slope)| *slope != Id::ZERO);
        if residuals.len() == 1 && jacobian.iter().all(|(entry, _)| entry.shift.abs() <= 1) {
            let slope = |shift| {
                jacobian
                    .iter()
                    .find(|(entry, _)| entry.shift == shift)
                    .map_or(Id::ZERO, |found| found.1)
            };
            jacobian = [-1, 0, 1]
                .map(|shift| {
                    (
                        Entry {
                            row: 0,
                            column: 0,
                            shift,
                        },
                        slope(shift),
                    )
                })
                .into();
        }
        let mut guards = Vec::new();
        for (index, &(value, _)) in self.assumptions.iter().enumerate() {
            let value = later.iter().rev().fold(value, |value, field| {
                replace(graph, &self.levels, value, *field)
            });
            let needs = self.new_fields(graph, value);
            if needs.iter().all(|need| known.contains(need))
                && needs.iter().any(|need| column(*need).is_some())
            {
                guards.push((index, value));
            }
        }
        let eliminated = eliminated.iter().map(|(field, _)| *field).collect();
        System {
            residuals,
            eliminated,
            jacobian,
            linear,
            guards,
        }
    }
}

impl System {
    /// Each residual, followed by the size of its rounding error.
    pub fn floors(&self, graph: &mut Graph) -> Vec<Id> {
        self.residuals
            .iter()
            .flat_map(|&(_, residual)| [residual, floor::rounding_size(graph, residual)])
            .collect()
    }
}

/// Whether the roots hold an exact derivative `D` of a field.
pub(crate) fn has_derivatives(graph: &Graph, roots: &[Id]) -> bool {
    graph.contains(
        roots,
        |node| matches!(node, Node::Value(value) if value.jet != [0; 4]),
    )
}

fn check_form(graph: &mut Graph) -> Result<(), Refusal> {
    let scheme = graph.scheme();
    if scheme.equations.is_empty() {
        return Err(Refusal("it has no equation".into()));
    }
    if scheme.axes.len() > 2 {
        let axes = scheme.axes.len() - 1;
        return Err(Refusal(format!(
            "it has {axes} space axes, and the solver takes at most one"
        )));
    }
    for (index, equation) in scheme.equations.iter().enumerate() {
        let residual = graph.equation(index);
        if has_derivatives(graph, &[residual]) {
            return Err(Refusal(format!(
                "the equation `{}` holds an exact derivative `D`; write it with differences such as `Dp`",
                equation.name
            )));
        }
    }
    let tests: Vec<Id> = graph
        .assumptions()
        .iter()
        .map(|condition| condition.test)
        .collect();
    if has_derivatives(graph, &tests) {
        return Err(Refusal(
            "an assumption holds an exact derivative `D`, which has no value on a grid".into(),
        ));
    }
    Ok(graph.check()?)
}

fn assumptions(graph: &mut Graph, levels: &Levels) -> Vec<(Id, Bound)> {
    let conditions = graph.assumptions().into_iter().map(|condition| {
        let lead = levels
            .lead(graph, &[condition.test])
            .unwrap_or(levels.latest());
        let test = graph.shift(condition.test, [lead, 0, 0, 0]);
        match condition.signs {
            Signs::POSITIVE => (test, Bound::Positive),
            Signs::NONNEGATIVE => (test, Bound::NonNegative),
            Signs::NEGATIVE => (graph.neg(test), Bound::Positive),
            Signs::NONPOSITIVE => (graph.neg(test), Bound::NonNegative),
            _ => (test, Bound::NonZero),
        }
    });
    conditions.collect()
}
