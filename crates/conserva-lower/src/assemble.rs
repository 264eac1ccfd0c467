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
use crate::optimize::{Optimizer, Purpose, as_written};
use crate::scheme::{offset, parameters, position};
use crate::step::{FieldExpr, Part, Step, System};

struct Builder<'a> {
    graph: &'a mut Graph,
    step: &'a Step,
    optimizer: Optimizer<'a>,
    /// Every expression that some stage gives.
    roots: Vec<Id>,
    /// The explicit passes so far, which the plans share.
    explicit: Vec<(Vec<Id>, Pass)>,
}

/// The kernel that steps `scheme` and monitors `laws`. A law with an exact derivative `D` is left out.
pub fn lower(scheme: &Scheme, laws: &[NamedLaw]) -> Result<Kernel, LowerError> {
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
    let steady = builder.optimizer.steady_stages.clone();
    let (constants, stages, programs) = builder.optimizer.finish();
    let reach = reach(builder.graph, step, &builder.roots, &stages);
    let (bodies, calls) = functions(graph, programs.iter().chain([&constants]));
    let arbitrary: BTreeSet<usize> = calls.iter().map(|(function, _)| *function).collect();
    let schedule = Schedule {
        name: scheme.name.clone(),
        spatial: PerAxis::from_fn(|axis| 1 + axis < scheme.axes.len()),
        params: parameters(graph),
        constants: constants.outputs.len(),
        fields: (0..scheme.fields.len())
            .map(|field| field_schedule(graph, step, field))
            .collect(),
        reach,
        stages,
        plans,
        assumptions: assumptions(graph, step),
        check,
        laws,
    };
    let structure = Structure {
        axes: scheme.axes[1..].iter().map(|it| it.name.clone()).collect(),
        anchors: step.anchors(graph),
        steady,
        ..step.levels.pairing.structure(graph)
    };
    graph.check()?;
    let arbitrary = arbitrary
        .into_iter()
        .map(|function| (function, scheme.functions[function].name.clone()));
    Ok(Kernel {
        schedule,
        structure,
        constants,
        programs,
        bodies,
        arbitrary: arbitrary.collect(),
    })
}

fn split(pairs: &[(usize, Id)]) -> (Vec<usize>, Vec<Id>) {
    pairs.iter().copied().unzip()
}

impl Builder<'_> {
    fn pass(&mut self, roots: &[Id], purpose: Purpose) -> Result<Pass, LowerError> {
        self.roots.extend(roots);
        Ok(self.optimizer.passes(self.graph, roots, purpose)?.main)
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

fn field_schedule(graph: &Graph, step: &Step, field: usize) -> FieldSchedule<Space> {
    let (scheme, levels) = (graph.scheme(), &step.levels);
    let float = |number: BigRational| number.to_f64().unwrap_or(f64::NAN);
    let declared = &scheme.fields[field];
    let equation = &scheme.equations[levels.pairing.equation[field]];
    let reads = levels.reads(graph, &step.residuals).into_iter();
    let own = reads.filter(|read| read.field == field);
    FieldSchedule {
        name: declared.name.clone(),
        position: PerAxis(position(declared).0.map(|at| float(&at - at.floor()))),
        time: f64::from(levels.new[field] - levels.latest())
            + declared.at.first().cloned().map_or(0.0, float),
        depth: own.map(|read| read.age).max().unwrap_or(0),
        equation: equation.name.clone(),
        reads: levels.reads(graph, &[step.residuals[field]]),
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
fn reach(graph: &Graph, step: &Step, roots: &[Id], stages: &[Stage<Space>]) -> PerAxis<usize> {
    let nodes = graph.reachable(roots).into_iter();
    let needed = nodes.map(|id| match graph[id] {
        Node::Value(value) => step.levels.read(value).shift,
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
pub(crate) type Call = (usize, Vec<u8>);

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
