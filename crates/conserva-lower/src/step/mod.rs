//! What a time step is, as expressions.

mod closures;
mod eliminate;
mod isolate;
mod order;
mod rounding;

use std::collections::BTreeMap;

use conserva_calculus::{Graph, Id, Signs};
use conserva_kernel::{Bound, Entry, MAX_STORED, Read, Shift, Space};

pub(crate) use closures::Closure;
pub(crate) use eliminate::FieldExpr;
use eliminate::{Reduced, closed_form, reduce};

use crate::error::LowerError;
use crate::optimize::vanishes;
use crate::scheme::{has_derivatives, offset, residuals};
use crate::structure::TimeLevels;

/// A time step.
pub(crate) struct Step {
    pub levels: TimeLevels,
    /// The residual that determines each field.
    pub residuals: Vec<Id>,
    /// Those that take their place near the ends.
    pub closures: Vec<Closure>,
    /// Each field whose boundary conditions read another, with that one.
    joined: Vec<(usize, usize)>,
    /// Each assumption on the newest layers.
    pub assumptions: Vec<(Id, Bound)>,
    /// With eliminations first, if there are any, then without.
    pub plans: Vec<Vec<Part>>,
}

/// A part of a step.
pub(crate) enum Part {
    /// Fields with their values; none reads another.
    Explicit(Vec<FieldExpr>),
    Implicit(System),
}

type Jacobian = Vec<(Entry<Space>, Id)>;

/// Equations for Newton's method.
pub(crate) struct System {
    pub residuals: Vec<FieldExpr>,
    pub eliminated: Vec<usize>,
    pub jacobian: Jacobian,
    /// The closures of the unknowns, each with its row of the Jacobian.
    pub closures: Vec<(Closure, Jacobian)>,
    pub linear: bool,
    /// The assumptions that depend on the unknowns, by index, in terms of them.
    pub guards: Vec<(usize, Id)>,
}

impl Step {
    pub fn derive(graph: &mut Graph) -> Result<Self, LowerError> {
        Self::derive_joined(graph, &[])
    }

    /// See [`lower_joined`](crate::lower_joined).
    pub fn derive_joined(graph: &mut Graph, joined: &[(usize, usize)]) -> Result<Self, LowerError> {
        check_form(graph)?;
        let levels = TimeLevels::of(graph)?;
        let fields = 0..levels.new.len();
        let residuals = Vec::from_iter(fields.map(|field| levels.residual(graph, field)));
        let closures = closures::closures(graph, &levels, &residuals)?;
        let assumptions = assumptions(graph, &levels);
        let mut step = Step {
            levels,
            residuals,
            closures,
            joined: joined.to_vec(),
            assumptions,
            plans: Vec::new(),
        };
        // In a box nothing is eliminated: an iterative solve would not see the error that it leaves in such a field.
        // Nor is anything beside closures, since a field that has them follows no one equation.
        let is_whole = graph.scheme().axes.len() > 2 || !step.closures.is_empty();
        let reduced = step.plan(graph, |graph, group| match is_whole {
            true => Reduced::whole(group),
            false => reduce(graph, &step.levels, group),
        });
        let eliminates =
            |part: &Part| matches!(part, Part::Implicit(system) if !system.eliminated.is_empty());
        let full = reduced
            .iter()
            .any(eliminates)
            .then(|| step.plan(graph, |_, group| Reduced::whole(group)));
        step.plans = [reduced].into_iter().chain(full).collect();
        graph.check()?;
        Ok(step)
    }

    /// The parts of a step, in order. `reduce` may eliminate unknowns from each group of coupled equations.
    fn plan(
        &self,
        graph: &mut Graph,
        reduce: impl Fn(&mut Graph, &[FieldExpr]) -> Reduced,
    ) -> Vec<Part> {
        let needs = self.residuals.iter().enumerate().map(|(field, id)| {
            [
                self.new_fields(graph, *id),
                self.read_by_closures(graph, field),
            ]
            .concat()
        });
        let mut needs: Vec<_> = needs.collect();
        // Only an equation that reads the new ghosts of a field needs what their conditions read.
        for (needs, residual) in needs.iter_mut().zip(&self.residuals) {
            for &(own, read) in self.joined.iter().filter(|it| it.1 < self.residuals.len()) {
                let shifts = self.levels.new_shifts(graph, *residual, own);
                needs.extend(shifts.iter().any(|it| *it != Shift::ZERO).then_some(read));
            }
        }
        let (mut explicit, mut implicit) = (Vec::<FieldExpr>::new(), Vec::new());
        for group in order::groups(&needs) {
            let with_residual = |field: usize| (field, self.residuals[field]);
            let residuals: Vec<FieldExpr> = group.into_iter().map(with_residual).collect();
            if let [only] = residuals[..]
                && let Some(value) = closed_form(graph, &self.levels, only)
                && (self.closures_of(only.0)).all(|it| self.closed_form(graph, it).is_some())
            {
                explicit.push((only.0, value));
            } else {
                implicit.push(reduce(graph, &residuals));
            }
        }
        let (mut parts, mut known) = (Vec::new(), Vec::new());
        let mut implicit = implicit.into_iter();
        loop {
            let is_ready = |(field, value): &&FieldExpr| {
                let mut needs = self.new_fields(graph, *value);
                needs.extend(self.read_by_closures(graph, *field));
                needs.iter().all(|need| known.contains(need))
            };
            let ready = explicit.iter().filter(is_ready).take(MAX_STORED);
            let ready: Vec<FieldExpr> = ready.copied().collect();
            if !ready.is_empty() {
                explicit.retain(|pending| !ready.contains(pending));
                known.extend(ready.iter().map(|(field, _)| *field));
                parts.push(Part::Explicit(ready));
            } else if let Some(reduced) = implicit.next() {
                known.extend(reduced.residuals.iter().map(|(field, _)| *field));
                explicit.splice(0..0, reduced.eliminated.iter().copied());
                let system = self.system(graph, reduced, &explicit, &known);
                parts.push(Part::Implicit(system));
            } else {
                return parts;
            }
        }
    }

    /// For each field's equation, the unknowns of its block to which no constant can be added without changing it.
    pub fn anchors(&self, graph: &mut Graph) -> Vec<Vec<usize>> {
        let mut anchors = vec![Vec::new(); self.residuals.len()];
        for part in self.plans.last().into_iter().flatten() {
            let Part::Implicit(system) = part else {
                continue;
            };
            let mut sums = BTreeMap::new();
            for (entry, derivative) in &system.jacobian {
                let sum = sums.entry([entry.row, entry.column]).or_insert(Id::ZERO);
                *sum = graph.add(*sum, *derivative);
            }
            for (pair, _) in sums.into_iter().filter(|(_, sum)| !vanishes(graph, *sum)) {
                let [equation, unknown] = pair.map(|it| system.residuals[it].0);
                anchors[equation].push(unknown);
            }
        }
        anchors
    }

    pub fn closures_of(&self, field: usize) -> impl Iterator<Item = &Closure> {
        self.closures.iter().filter(move |it| it.field == field)
    }

    /// The value that a closure gives its field, if it can be solved for that.
    pub fn closed_form(&self, graph: &mut Graph, closure: &Closure) -> Option<Id> {
        closed_form(graph, &self.levels, (closure.field, closure.residual))
    }

    /// The other fields whose new layer the closures of a field read.
    fn read_by_closures(&self, graph: &Graph, field: usize) -> Vec<usize> {
        let closures = self.closures_of(field);
        let read = closures.flat_map(|it| self.new_fields(graph, it.residual));
        read.filter(|other| *other != field).collect()
    }

    /// The fields whose new layer an expression reads.
    fn new_fields(&self, graph: &Graph, root: Id) -> Vec<usize> {
        let reads = self.levels.new_reads(graph, root);
        reads.iter().map(|read| read.field).collect()
    }

    /// `later` holds the explicit fields still to come, each after those that it reads.
    fn system(
        &self,
        graph: &mut Graph,
        reduced: Reduced,
        later: &[FieldExpr],
        known: &[usize],
    ) -> System {
        let residuals = reduced.residuals;
        let column = |field| residuals.iter().position(|(own, _)| *own == field);
        let (mut jacobian, mut linear) = (Jacobian::new(), true);
        let mut differentiate = |row: usize, residual: Id| {
            let (mut entries, mut unknowns) = (Vec::new(), Vec::new());
            for Read { field, shift, .. } in self.levels.new_reads(graph, residual) {
                let Some(column) = column(field) else {
                    continue;
                };
                let unknown = self.levels.value(graph, field, 0, shift);
                let derivative = graph.jacobian_entry(residual, unknown);
                entries.push((Entry { row, column, shift }, derivative));
                unknowns.push(unknown);
            }
            linear &= isolate::is_affine(graph, residual, &unknowns);
            entries.retain(|(_, derivative)| *derivative != Id::ZERO);
            entries
        };
        let mut closures = Vec::new();
        for (row, &(field, residual)) in residuals.iter().enumerate() {
            jacobian.extend(differentiate(row, residual));
            for closure in self.closures_of(field) {
                let entries = differentiate(row, closure.residual);
                // An entry that only a closure has is zero in the interior.
                for (entry, _) in &entries {
                    if jacobian.iter().all(|(known, _)| known != entry) {
                        jacobian.push((*entry, Id::ZERO));
                    }
                }
                closures.push((closure.clone(), entries));
            }
        }
        // A tridiagonal matrix lists all three of its diagonals, also those that are zero.
        let diagonals = [-1, 0, 1].map(|points| Shift::along(0, points));
        let is_narrow = jacobian.iter().all(|it| diagonals.contains(&it.0.shift));
        if residuals.len() == 1 && is_narrow && graph.scheme().axes.len() <= 2 {
            let (row, column) = (0, 0);
            let diagonal = |shift| {
                let found = jacobian.iter().find(|(entry, _)| entry.shift == shift);
                let derivative = found.map_or(Id::ZERO, |found| found.1);
                (Entry { row, column, shift }, derivative)
            };
            jacobian = diagonals.map(diagonal).into();
        }
        let mut guards = Vec::new();
        for (index, &(value, _)) in self.assumptions.iter().enumerate() {
            let value = later.iter().rev().fold(value, |value, field| {
                self.levels.replace(graph, value, *field)
            });
            let needs = self.new_fields(graph, value);
            if needs.iter().all(|need| known.contains(need))
                && needs.iter().any(|need| column(*need).is_some())
            {
                guards.push((index, value));
            }
        }
        let eliminated = reduced.eliminated.iter().map(|it| it.0).collect();
        System {
            residuals,
            eliminated,
            jacobian,
            closures,
            linear,
            guards,
        }
    }
}

impl System {
    /// Each residual, followed by a bound on its rounding error.
    pub fn with_rounding_bounds(&self, graph: &mut Graph) -> Vec<Id> {
        let pair = |&(_, residual)| [residual, rounding::rounding_bound(graph, residual)];
        self.residuals.iter().flat_map(pair).collect()
    }

    /// What the stage of one of its closures gives, and whether that closure anchors its field. It is `None` if the
    /// closure reads no unknown.
    pub fn closure_row(&self, graph: &mut Graph, place: usize) -> Option<(Vec<Id>, bool)> {
        let (closure, entries) = &self.closures[place];
        let row = entries.first()?.0.row;
        let bound = rounding::rounding_bound(graph, closure.residual);
        let mut roots = vec![closure.residual, bound];
        for (entry, _) in self.jacobian.iter().filter(|(entry, _)| entry.row == row) {
            let own = entries.iter().find(|(own, _)| own == entry);
            roots.push(own.map_or(Id::ZERO, |own| own.1));
        }
        let own = entries.iter().filter(|(entry, _)| entry.column == row);
        let sum = own.fold(Id::ZERO, |sum, (_, derivative)| graph.add(sum, *derivative));
        Some((roots, !vanishes(graph, sum)))
    }
}

/// Refuses a scheme without equations, or with exact derivatives.
fn check_form(graph: &mut Graph) -> Result<(), LowerError> {
    let scheme = graph.scheme();
    if scheme.equations.is_empty() {
        return Err(LowerError::NoEquation);
    }
    for (equation, residual) in scheme.equations.iter().zip(residuals(graph)) {
        let values = graph.grid_values(&[residual]);
        if has_derivatives(graph, &[residual]) && values.iter().all(|it| it.jet[1..] == [0; 3]) {
            return Err(LowerError::NoMethod(equation.name.clone()));
        } else if has_derivatives(graph, &[residual]) {
            return Err(LowerError::DerivativeInEquation(equation.name.clone()));
        }
    }
    let tests: Vec<Id> = graph.assumptions().iter().map(|it| it.test).collect();
    if has_derivatives(graph, &tests) {
        return Err(LowerError::DerivativeInAssumption);
    }
    Ok(graph.check()?)
}

fn assumptions(graph: &mut Graph, levels: &TimeLevels) -> Vec<(Id, Bound)> {
    let conditions = graph.assumptions().into_iter().map(|condition| {
        let lead = levels.lead(graph, &[condition.test]);
        let lead = offset(lead.unwrap_or(levels.latest()), Shift::ZERO);
        let test = graph.shift(condition.test, lead);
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
