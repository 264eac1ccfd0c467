//! Puts the kernel of a step together.

use conserva_calculus::{Graph, Id};
use conserva_kernel::{
    Action, Assumption, Block, Closure, Companion, Kernel, LawRole, LawSchedule, Pass, PerAxis,
    Plan, Shift, Space,
};
use conserva_syntax::Scheme;

use crate::error::LowerError;
use crate::integrate::integrate;
use crate::kernel::{NamedKernel, Target, bare_kernel};
use crate::laws::{self, NamedLaw};
use crate::optimize::{Names, Optimizer, Purpose};
use crate::quantities::Quantities;
use crate::scheme::{has_derivatives, offset};
use crate::step::{self, FieldExpr, Part, Step, System};

struct Builder<'a> {
    graph: &'a mut Graph,
    step: &'a Step,
    optimizer: Optimizer<'a>,
    /// Every expression that some stage gives.
    roots: Vec<Id>,
    /// The explicit passes so far, which the plans share.
    explicit: Vec<(Vec<Id>, Pass)>,
    closures: Vec<Closure>,
}

/// The kernel that steps `scheme` and monitors `laws`. A semi-discrete scheme is stepped with its method.
/// Any other law with an exact derivative `D` is left out.
pub fn lower(scheme: &Scheme, laws: &[NamedLaw]) -> Result<Kernel, LowerError> {
    lower_joined(scheme, laws, &[])
}

/// Like [`lower`], if the boundary conditions of the first field of each pair will read the second. Newton's method then
/// takes the fields that need each other together, and the stepper need not repeat its solves.
pub fn lower_joined(
    scheme: &Scheme,
    laws: &[NamedLaw],
    joined: &[(usize, usize)],
) -> Result<Kernel, LowerError> {
    Ok(step_kernel(scheme, laws, joined, Target::Interpreter)?.kernel)
}

/// Like [`lower`], for generated code.
pub fn lower_named(scheme: &Scheme, laws: &[NamedLaw]) -> Result<NamedKernel, LowerError> {
    step_kernel(scheme, laws, &[], Target::Source)
}

fn step_kernel(
    scheme: &Scheme,
    laws: &[NamedLaw],
    joined: &[(usize, usize)],
    target: Target,
) -> Result<NamedKernel, LowerError> {
    let Some(method) = scheme.method else {
        return discrete_kernel(&mut Graph::new(scheme), laws, joined, target);
    };
    let mut step = integrate(scheme, laws, method)?;
    let laws = Vec::from_iter(step.laws.into_iter().map(|it| it.0));
    let stages = step
        .companions
        .iter()
        .filter(|it| matches!(it, Companion::Stage(_)));
    let fields = step.graph.scheme().fields.len();
    let copies = (0..fields).step_by(fields - stages.count());
    let joined = copies.flat_map(|first| joined.iter().map(move |it| (first + it.0, first + it.1)));
    let mut named = discrete_kernel(&mut step.graph, &laws, &Vec::from_iter(joined), target)?;
    named.kernel.structure.companions = step.companions;
    // Each stage repeats the assumptions.
    let written = scheme.assumptions.iter().cycle();
    for (assumption, written) in named.kernel.schedule.assumptions.iter_mut().zip(written) {
        assumption.text = scheme.show_assumption(written);
    }
    Ok(named)
}

fn discrete_kernel(
    graph: &mut Graph,
    laws: &[NamedLaw],
    joined: &[(usize, usize)],
    target: Target,
) -> Result<NamedKernel, LowerError> {
    let step = &Step::derive_joined(graph, joined)?;
    let optimizer = Optimizer::new(graph, &step.levels);
    let mut residuals = step.residuals.clone();
    residuals.extend(step.closures.iter().map(|it| it.residual));
    let mut builder = Builder {
        graph,
        step,
        optimizer,
        roots: residuals.clone(),
        explicit: Vec::new(),
        closures: Vec::new(),
    };
    let plans = step.plans.iter().map(|parts| builder.plan(parts));
    let plans = plans.collect::<Result<_, _>>()?;
    let tests: Vec<Id> = step.assumptions.iter().map(|(test, _)| *test).collect();
    let check = builder.pass(&tests, Purpose::Inspect)?;
    let laws = laws.iter().map(|law| builder.law(law));
    let (laws, roles): (_, Vec<_>) = laws
        .collect::<Result<Vec<_>, _>>()?
        .concat()
        .into_iter()
        .unzip();
    let names = (target == Target::Source).then(|| builder.names());
    let (optimized, roots) = (builder.optimizer.finish(), builder.roots);
    let closures = builder.closures;
    let mut named = bare_kernel(graph, &step.levels, &residuals, &roots, optimized);
    let Kernel {
        schedule,
        structure,
        ..
    } = &mut named.kernel;
    (schedule.plans, schedule.check, schedule.laws) = (plans, check, laws);
    schedule.assumptions = assumptions(graph, step);
    (structure.anchors, structure.closures) = (step.anchors(graph), closures);
    if roles.iter().any(|role| *role != LawRole::Density) {
        structure.law_roles = roles;
    }
    named.names = names.unwrap_or_default();
    graph.check()?;
    Ok(named)
}

fn split(pairs: &[(usize, Id)]) -> (Vec<usize>, Vec<Id>) {
    pairs.iter().copied().unzip()
}

impl Builder<'_> {
    fn pass(&mut self, roots: &[Id], purpose: Purpose) -> Result<Pass, LowerError> {
        self.roots.extend(roots);
        Ok(self.optimizer.passes(self.graph, roots, purpose)?.main)
    }

    /// Each quantity counts as it is written, and with the eliminated fields written out.
    fn names(&self) -> Names {
        let (graph, levels) = (&mut self.graph.clone(), &self.step.levels);
        let mut quantities = Quantities::new(graph, &self.roots, |_, value| value);
        let (written, scheme) = (quantities.named.clone(), graph.scheme());
        let (mut eliminated, mut values) = (Vec::new(), Vec::new());
        for part in &self.step.plans[0] {
            match part {
                Part::Implicit(system) => eliminated.extend(&system.eliminated),
                Part::Explicit(own) => values.extend(own),
            }
        }
        for &(field, value) in &values {
            let name = format!("{}_new", scheme.fields[field].name);
            quantities.add(graph, name, value, |_| value);
        }
        values.retain(|(field, _)| eliminated.contains(field));
        for (name, root) in written.into_iter().filter(|_| !values.is_empty()) {
            quantities.add(graph, name, root, |graph| {
                let later = values.iter().rev();
                later.fold(root, |root, field| levels.replace(graph, root, *field))
            });
        }
        if self.step.plans[0]
            .iter()
            .any(|part| matches!(part, Part::Implicit(_)))
        {
            quantities.differentiate(graph, |value| levels.read(*value).age == 0);
        }
        self.optimizer.names(graph, &quantities.named, &[])
    }

    fn plan(&mut self, parts: &[Part]) -> Result<Plan<Space>, LowerError> {
        let actions = parts.iter().map(|part| match part {
            Part::Explicit(values) => self.explicit(values),
            Part::Implicit(system) => self.block(system).map(Action::Implicit),
        });
        let actions = actions.collect::<Result<_, _>>()?;
        Ok(Plan { actions })
    }

    fn explicit(&mut self, values: &[FieldExpr]) -> Result<Action<Space>, LowerError> {
        let (fields, roots) = split(values);
        if let Some((_, pass)) = self.explicit.iter().find(|(known, _)| *known == roots) {
            return Ok(Action::Explicit(fields, pass.clone()));
        }
        let pass = self.pass(&roots, Purpose::Store)?;
        self.explicit.push((roots, pass.clone()));
        let step = self.step;
        for closure in fields.iter().flat_map(|field| step.closures_of(*field)) {
            let value = step.closed_form(self.graph, closure);
            self.closure(closure, value.map(|value| (vec![value], true)))?;
        }
        Ok(Action::Explicit(fields, pass))
    }

    /// Gives a closure the stage of these roots. The flag tells whether it anchors its field.
    fn closure(
        &mut self,
        closure: &step::Closure,
        row: Option<(Vec<Id>, bool)>,
    ) -> Result<(), LowerError> {
        let name = closure.name.clone();
        let Some((roots, anchors)) = row else {
            return Err(LowerError::ClosureWithoutField(name));
        };
        let stage = self.pass(&roots, Purpose::Sample)?.start;
        self.closures.push(Closure {
            name,
            field: closure.field,
            point: closure.point,
            reads: self.step.levels.reads(self.graph, &[closure.residual]),
            stage,
            anchors,
        });
        Ok(())
    }

    fn block(&mut self, system: &System) -> Result<Block<Space>, LowerError> {
        let (unknowns, mut rows) = split(&system.residuals);
        rows.extend(system.jacobian.iter().map(|(_, derivative)| *derivative));
        self.roots.extend(&rows);
        let purpose = if system.linear {
            Purpose::Inspect
        } else {
            Purpose::Iterate(&unknowns)
        };
        let passes = self.optimizer.passes(self.graph, &rows, purpose)?;
        let floors = system.with_rounding_bounds(self.graph);
        for (place, (closure, _)) in system.closures.iter().enumerate() {
            let row = system.closure_row(self.graph, place);
            self.closure(closure, row)?;
        }
        let (guarded, guards) = split(&system.guards);
        Ok(Block {
            unknowns,
            eliminated: system.eliminated.clone(),
            linear: system.linear,
            prepare: passes.prepare,
            assemble: passes.main,
            scale: passes.scale,
            entries: system.jacobian.iter().map(|(entry, _)| *entry).collect(),
            floor: self.pass(&floors, Purpose::Inspect)?,
            guarded,
            guards: self.pass(&guards, Purpose::Inspect)?,
        })
    }

    /// The parts of a law, shifted in time so that it ends on the new layers.
    fn law(&mut self, law: &NamedLaw) -> Result<Vec<(LawSchedule<Space>, LawRole)>, LowerError> {
        let Some(mut components) = laws::components(self.graph, &law.divergence) else {
            return Ok(Vec::new());
        };
        let mut source = Vec::from_iter(law.source.iter().map(|it| self.graph.flatten(it)));
        if has_derivatives(self.graph, &source) {
            return Ok(Vec::new());
        }
        let lead = self
            .step
            .levels
            .lead(self.graph, &[&components[..], &source].concat())
            .unwrap_or(0);
        // Without a space axis the solver still takes a flux, which is zero.
        components.resize(components.len().max(2), Id::ZERO);
        for root in components.iter_mut().chain(&mut source) {
            *root = self.graph.shift(*root, offset(lead, Shift::ZERO));
        }
        let mut parts = Vec::new();
        let sources = source.into_iter().map(|it| (it, LawRole::Source));
        for (whole, role) in [(components[0], law.role())].into_iter().chain(sources) {
            parts.extend(
                laws::parts_by_centre(self.graph, whole)
                    .into_iter()
                    .map(|it| (it, role)),
            );
        }
        let mut stage = |root: Id| {
            let size = laws::size_of_terms(self.graph, root);
            Ok::<_, LowerError>(self.pass(&[root, size], Purpose::Sample)?.start)
        };
        let densities = parts.iter().map(|it| stage(it.0));
        let densities: Vec<usize> = densities.collect::<Result<_, _>>()?;
        let mut flux = PerAxis::<usize>::default();
        for (flux, root) in flux.0.iter_mut().zip(&components[1..]) {
            *flux = stage(*root)?;
        }
        let part = |density| LawSchedule {
            name: law.name.clone(),
            density,
            flux,
        };
        let roles = parts.into_iter().map(|it| it.1);
        Ok(densities.into_iter().map(part).zip(roles).collect())
    }
}

fn assumptions(graph: &Graph, step: &Step) -> Vec<Assumption<Space>> {
    let scheme = graph.scheme();
    let pairs = scheme.assumptions.iter().zip(&step.assumptions);
    let assumptions = pairs.map(|(written, &(test, bound))| {
        let [left, right] = [&written.left, &written.right].map(|side| scheme.show(side));
        Assumption {
            text: format!("{left} {} {right}", written.comparison.symbol()),
            bound,
            reads: step.levels.reads(graph, &[test]),
        }
    });
    assumptions.collect()
}
