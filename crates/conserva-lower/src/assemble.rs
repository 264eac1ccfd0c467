//! Puts the kernel of a step together.

use std::collections::BTreeSet;

use conserva_calculus::{Graph, Id, Node};
use conserva_kernel::{
    Action, Assumption, Block, Body, FieldSchedule, Kernel, LawSchedule, Op, Pass, PerAxis, Plan,
    Program, Schedule, Shift, Space, Stage, Structure,
};
use conserva_syntax::Scheme;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use crate::error::LowerError;
use crate::laws::{self, NamedLaw};
use crate::optimize::{Names, Optimized, Optimizer, Purpose, as_written};
use crate::quantities::Quantities;
use crate::scheme::{offset, parameters, position};
use crate::step::{FieldExpr, Part, Step, System};
use crate::structure::TimeLevels;

struct Builder<'a> {
    graph: &'a mut Graph,
    step: &'a Step,
    optimizer: Optimizer<'a>,
    /// Every expression that some stage gives.
    roots: Vec<Id>,
    /// The explicit passes so far, which the plans share.
    explicit: Vec<(Vec<Id>, Pass)>,
}

/// A kernel with names for its values, from which code is generated.
#[derive(Clone, Debug, PartialEq)]
pub struct NamedKernel {
    /// The scheme to whose functions and axes it refers.
    pub scheme: Scheme,
    /// The kernel.
    pub kernel: Kernel,
    /// The names.
    pub names: Names,
    /// The derivatives of arbitrary functions that it calls.
    pub calls: Vec<Call>,
}

/// Whether a kernel is for generated code, which people read and a compiler has to digest.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Target {
    Interpreter,
    Source,
}

impl Target {
    /// The most nodes that one kind of derivative may add, if no step needs it.
    pub fn max_nodes(self) -> usize {
        match self {
            Target::Interpreter => usize::MAX,
            Target::Source => 8_000,
        }
    }
}

/// The kernel that steps `scheme` and monitors `laws`. A law with an exact derivative `D` is left out.
pub fn lower(scheme: &Scheme, laws: &[NamedLaw]) -> Result<Kernel, LowerError> {
    Ok(step_kernel(scheme, laws, Target::Interpreter)?.kernel)
}

/// Like [`lower`], for generated code.
pub fn lower_named(scheme: &Scheme, laws: &[NamedLaw]) -> Result<NamedKernel, LowerError> {
    step_kernel(scheme, laws, Target::Source)
}

fn step_kernel(
    scheme: &Scheme,
    laws: &[NamedLaw],
    target: Target,
) -> Result<NamedKernel, LowerError> {
    let graph = &mut Graph::new(scheme);
    let step = &Step::derive(graph)?;
    let optimizer = Optimizer::new(graph, &step.levels);
    let mut builder = Builder {
        graph,
        step,
        optimizer,
        roots: step.residuals.clone(),
        explicit: Vec::new(),
    };
    let plans = step.plans.iter().map(|parts| builder.plan(parts));
    let plans = plans.collect::<Result<_, _>>()?;
    let tests: Vec<Id> = step.assumptions.iter().map(|(test, _)| *test).collect();
    let check = builder.pass(&tests, Purpose::Inspect)?;
    let laws = laws.iter().map(|law| builder.law(law));
    let laws = laws.collect::<Result<Vec<_>, _>>()?.concat();
    let names = (target == Target::Source).then(|| builder.names());
    let (optimized, roots) = (builder.optimizer.finish(), builder.roots);
    let mut named = bare_kernel(graph, &step.levels, &step.residuals, &roots, optimized);
    let Kernel {
        schedule,
        structure,
        ..
    } = &mut named.kernel;
    (schedule.plans, schedule.check, schedule.laws) = (plans, check, laws);
    schedule.assumptions = assumptions(graph, step);
    structure.anchors = step.anchors(graph);
    named.names = names.unwrap_or_default();
    graph.check()?;
    Ok(named)
}

/// The kernel of optimised stages, without plans, assumptions, laws and names. `residuals` holds that of each field,
/// and `roots` all that the stages give.
pub(crate) fn bare_kernel(
    graph: &mut Graph,
    levels: &TimeLevels,
    residuals: &[Id],
    roots: &[Id],
    Optimized {
        constants,
        stages,
        programs,
        steady,
    }: Optimized,
) -> NamedKernel {
    let scheme = graph.scheme();
    let (bodies, calls) = functions(graph, programs.iter().chain([&constants]));
    let arbitrary: BTreeSet<usize> = calls.iter().map(|(function, _)| *function).collect();
    let schedule = Schedule {
        name: scheme.name.clone(),
        spatial: PerAxis::from_fn(|axis| 1 + axis < scheme.axes.len()),
        params: parameters(graph),
        constants: constants.outputs.len(),
        fields: (0..scheme.fields.len())
            .map(|field| field_schedule(graph, levels, residuals, field))
            .collect(),
        reach: reach(graph, levels, roots, &stages),
        stages,
        plans: Vec::new(),
        assumptions: Vec::new(),
        check: 0..0,
        laws: Vec::new(),
    };
    let structure = Structure {
        axes: scheme.axes[1..].iter().map(|it| it.name.clone()).collect(),
        steady,
        ..levels.pairing.structure(graph)
    };
    let arbitrary = arbitrary
        .into_iter()
        .map(|function| (function, scheme.functions[function].name.clone()));
    let kernel = Kernel {
        schedule,
        structure,
        constants,
        programs,
        bodies,
        arbitrary: arbitrary.collect(),
    };
    NamedKernel {
        scheme: Scheme::clone(&scheme),
        kernel,
        names: Names::default(),
        calls,
    }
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
        Ok(Action::Explicit(fields, pass))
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
    fn law(&mut self, law: &NamedLaw) -> Result<Vec<LawSchedule<Space>>, LowerError> {
        let Some(mut components) = laws::components(self.graph, &law.divergence) else {
            return Ok(Vec::new());
        };
        let lead = self.step.levels.lead(self.graph, &components).unwrap_or(0);
        // Without a space axis the solver still takes a flux, which is zero.
        components.resize(components.len().max(2), Id::ZERO);
        for root in &mut components {
            *root = self.graph.shift(*root, offset(lead, Shift::ZERO));
        }
        let parts = laws::parts_by_centre(self.graph, components[0]);
        let mut stage = |root: Id| {
            let size = laws::size_of_terms(self.graph, root);
            Ok::<_, LowerError>(self.pass(&[root, size], Purpose::Sample)?.start)
        };
        let densities = parts.into_iter().map(&mut stage);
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
        Ok(densities.into_iter().map(part).collect())
    }
}

fn field_schedule(
    graph: &Graph,
    levels: &TimeLevels,
    residuals: &[Id],
    field: usize,
) -> FieldSchedule<Space> {
    let scheme = graph.scheme();
    let float = |number: BigRational| number.to_f64().unwrap_or(f64::NAN);
    let declared = &scheme.fields[field];
    let equation = &scheme.equations[levels.pairing.equation[field]];
    let reads = levels.reads(graph, residuals).into_iter();
    let own = reads.filter(|read| read.field == field);
    FieldSchedule {
        name: declared.name.clone(),
        position: PerAxis(position(declared).0.map(|at| float(&at - at.floor()))),
        time: f64::from(levels.new[field] - levels.latest())
            + declared.at.first().cloned().map_or(0.0, float),
        depth: own.map(|read| read.age).max().unwrap_or(0),
        equation: equation.name.clone(),
        reads: levels.reads(graph, &[residuals[field]]),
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

/// The farthest shift that an expression needs or that a stage touches.
fn reach(
    graph: &Graph,
    levels: &TimeLevels,
    roots: &[Id],
    stages: &[Stage<Space>],
) -> PerAxis<usize> {
    let nodes = graph.reachable(roots).into_iter();
    let needed = nodes.map(|id| match graph[id] {
        Node::Value(value) => levels.read(value).shift,
        Node::Coordinate { axis, shift } if axis > 0 => Shift::along(axis - 1, shift),
        _ => Shift::ZERO,
    });
    let touched = stages.iter().flat_map(|stage| {
        let shifts = stage
            .inputs
            .iter()
            .map(|input| input.1)
            .chain([Shift::ZERO]);
        shifts.flat_map(|shift| stage.margin.map(|margin| margin + shift))
    });
    let farthest = |reach: PerAxis<usize>, shift: Shift| {
        PerAxis::from_fn(|axis| reach.0[axis].max(shift.0[axis].unsigned_abs() as usize))
    };
    needed.chain(touched).fold(PerAxis::default(), farthest)
}

/// A function, and how often it is differentiated by each argument.
pub type Call = (usize, Vec<u8>);

/// What programs call: the bodies of defined functions, and the derivatives of arbitrary ones.
pub(crate) fn functions<'a>(
    graph: &mut Graph,
    programs: impl Iterator<Item = &'a Program>,
) -> (Vec<Body>, Vec<Call>) {
    let mut pending: Vec<Call> = programs.flat_map(calls).collect();
    let (mut seen, mut bodies, mut arbitrary) = (BTreeSet::new(), Vec::new(), Vec::new());
    while let Some((function, orders)) = pending.pop() {
        if !seen.insert((function, orders.clone())) {
            continue;
        }
        if let Some(body) = graph.body(function, &orders) {
            let (program, _) = as_written(graph, &[body]);
            pending.extend(calls(&program));
            bodies.push(Body {
                function,
                order: orders[0],
                program,
            });
        } else {
            arbitrary.push((function, orders));
        }
    }
    bodies.sort_by_key(|body| (body.function, body.order));
    arbitrary.sort();
    (bodies, arbitrary)
}

fn calls(program: &Program) -> Vec<Call> {
    let calls = program.ops.iter().flat_map(|op| match op {
        Op::Call(function, orders, _) => vec![(*function, orders.clone())],
        Op::Divided(function, [m, n], _) => {
            (0..m + n).map(|order| (*function, vec![order])).collect()
        }
        _ => Vec::new(),
    });
    calls.collect()
}
