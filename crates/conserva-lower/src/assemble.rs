//! Puts the kernel of a step together.

use std::collections::BTreeSet;

use conserva_calculus::{Graph, Id, Node, Tape};
use conserva_kernel::{
    Action, Assumption, Block, Body, FieldSchedule, Kernel, LawSchedule, Op, Parameter, Pass, Plan,
    Program, Schedule, Stage,
};
use conserva_syntax::Scheme;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use crate::optimize::{Optimizer, Passes, Purpose, as_written};
use crate::step::{Keyed, Part, Step, System};
use crate::{NamedLaw, Refusal, laws};

struct Builder<'a> {
    graph: &'a mut Graph,
    step: &'a Step,
    optimizer: Optimizer<'a>,
    /// Every expression that some stage gives.
    roots: Vec<Id>,
    /// The explicit passes so far, which the plans share.
    explicit: Vec<(Vec<Id>, Pass)>,
}

pub(crate) fn kernel(graph: &mut Graph, step: &Step, laws: &[NamedLaw]) -> Result<Kernel, Refusal> {
    let scheme = graph.scheme();
    let optimizer = Optimizer::new(graph, &step.levels);
    let mut builder = Builder {
        graph,
        step,
        optimizer,
        roots: step.residuals.clone(),
        explicit: Vec::new(),
    };
    let plans = step
        .plans
        .iter()
        .map(|parts| builder.plan(parts))
        .collect::<Result<_, _>>()?;
    let tests: Vec<Id> = step.assumptions.iter().map(|(test, _)| *test).collect();
    let check = builder.pass(&tests, Purpose::Inspect)?;
    let laws = laws.iter().map(|law| builder.law(law));
    let laws = laws.collect::<Result<Vec<_>, _>>()?.concat();
    let Builder {
        graph,
        optimizer,
        roots,
        ..
    } = builder;
    let (constants, stages, programs) = optimizer.finish();
    let (bodies, calls) = functions(graph, programs.iter().chain([&constants]));
    let arbitrary: BTreeSet<usize> = calls.iter().map(|(function, _)| *function).collect();
    let schedule = Schedule {
        name: scheme.name.clone(),
        spatial: scheme.axes.len() > 1,
        params: parameters(graph),
        constants: constants.outputs.len(),
        fields: (0..scheme.fields.len())
            .map(|field| field_outline(graph, step, field))
            .collect(),
        reach: reach(graph, step, &roots, &stages),
        stages,
        plans,
        assumptions: assumptions(graph, step),
        check,
        laws,
    };
    let structure = step.structure(graph);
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

fn split(keyed: &[Keyed]) -> (Vec<usize>, Vec<Id>) {
    keyed.iter().copied().unzip()
}

impl Builder<'_> {
    fn pass(&mut self, roots: &[Id], purpose: Purpose) -> Result<Pass, Refusal> {
        self.roots.extend(roots);
        self.optimizer.pass(self.graph, roots, purpose)
    }

    fn plan(&mut self, parts: &[Part]) -> Result<Plan, Refusal> {
        let actions = parts.iter().map(|part| match part {
            Part::Explicit(values) => self.explicit(values),
            Part::Implicit(system) => self.block(system).map(Action::Implicit),
        });
        Ok(Plan {
            actions: actions.collect::<Result<_, _>>()?,
        })
    }

    fn explicit(&mut self, values: &[Keyed]) -> Result<Action, Refusal> {
        let (fields, roots) = split(values);
        if let Some((_, pass)) = self.explicit.iter().find(|(known, _)| *known == roots) {
            return Ok(Action::Explicit(fields, pass.clone()));
        }
        let pass = self.pass(&roots, Purpose::Store)?;
        self.explicit.push((roots, pass.clone()));
        Ok(Action::Explicit(fields, pass))
    }

    fn block(&mut self, system: &System) -> Result<Block, Refusal> {
        let (unknowns, mut rows) = split(&system.residuals);
        rows.extend(system.jacobian.iter().map(|(_, slope)| *slope));
        self.roots.extend(&rows);
        let purpose = if system.linear {
            Purpose::Inspect
        } else {
            Purpose::Iterate(&unknowns)
        };
        let Passes {
            prepare,
            main: assemble,
            scale,
        } = self.optimizer.passes(self.graph, &rows, purpose)?;
        let floors = system.floors(self.graph);
        let (guarded, guards) = split(&system.guards);
        Ok(Block {
            unknowns,
            eliminated: system.eliminated.clone(),
            linear: system.linear,
            prepare,
            assemble,
            scale,
            entries: system.jacobian.iter().map(|(entry, _)| *entry).collect(),
            floor: self.pass(&floors, Purpose::Inspect)?,
            guarded,
            guards: self.pass(&guards, Purpose::Inspect)?,
        })
    }

    /// The parts of a law, shifted in time so that it ends on the new layers.
    fn law(&mut self, law: &NamedLaw) -> Result<Vec<LawSchedule>, Refusal> {
        let Some(components) = laws::components(self.graph, &law.divergence) else {
            return Ok(Vec::new());
        };
        let lead = self.step.levels.lead(self.graph, &components).unwrap_or(0);
        let [density, flux] = [0, 1].map(|axis| {
            let root = components.get(axis).copied().unwrap_or(Id::ZERO);
            self.graph.shift(root, [lead, 0, 0, 0])
        });
        let parts = laws::parts_by_centre(self.graph, density);
        let mut stage = |root: Id| {
            let size = laws::size_of_terms(self.graph, root);
            self.pass(&[root, size], Purpose::Sample)
                .map(|pass| pass.start)
        };
        let densities: Vec<usize> = parts
            .into_iter()
            .map(&mut stage)
            .collect::<Result<_, _>>()?;
        let flux = stage(flux)?;
        let part = |density| LawSchedule {
            name: law.name.clone(),
            density,
            flux,
        };
        Ok(densities.into_iter().map(part).collect())
    }
}

/// The parameters with their defaults.
pub(crate) fn parameters(graph: &mut Graph) -> Vec<Parameter> {
    let scheme = graph.scheme();
    let params = scheme.params.iter().map(|param| {
        let default = param.default.as_ref().map(|default| {
            let root = graph.flatten(default);
            Tape::<f64>::new(graph, &[root]).evaluate(&[])[0]
        });
        Parameter {
            name: param.name.clone(),
            default,
        }
    });
    params.collect()
}

fn field_outline(graph: &Graph, step: &Step, field: usize) -> FieldSchedule {
    let (scheme, levels) = (graph.scheme(), &step.levels);
    let float = |number: BigRational| number.to_f64().unwrap_or(f64::NAN);
    let at = &scheme.fields[field].at;
    let ages = levels
        .reads(graph, &step.residuals)
        .into_iter()
        .filter(|read| read.field == field);
    FieldSchedule {
        name: scheme.fields[field].name.clone(),
        position: at.get(1).map_or(0.0, |at| float(at - at.floor())),
        time: f64::from(levels.new[field] - levels.latest())
            + at.first().cloned().map_or(0.0, float),
        depth: ages.map(|read| read.age).max().unwrap_or(0),
        equation: scheme.equations[levels.pairing.equation[field]]
            .name
            .clone(),
        reads: levels.reads(graph, &[step.residuals[field]]),
    }
}

fn assumptions(graph: &Graph, step: &Step) -> Vec<Assumption> {
    let scheme: &Scheme = &graph.scheme();
    let assumptions =
        scheme
            .assumptions
            .iter()
            .zip(&step.assumptions)
            .map(|(written, &(test, bound))| Assumption {
                text: format!(
                    "{} {} {}",
                    scheme.show(&written.left),
                    written.comparison.symbol(),
                    scheme.show(&written.right)
                ),
                bound,
                reads: step.levels.reads(graph, &[test]),
            });
    assumptions.collect()
}

fn reach(graph: &Graph, step: &Step, roots: &[Id], stages: &[Stage]) -> usize {
    let needed = graph
        .reachable(roots)
        .into_iter()
        .map(|id| match graph[id] {
            Node::Value(value) => step.levels.read(value).shift,
            Node::Coordinate { axis: 1, shift } => shift,
            _ => 0,
        });
    let touched = stages.iter().flat_map(|stage| {
        let shifts = stage.inputs.iter().map(|input| input.1).chain([0]);
        shifts.flat_map(|shift| stage.margin.map(|margin| margin + shift))
    });
    needed
        .chain(touched)
        .map(i32::unsigned_abs)
        .max()
        .unwrap_or(0) as usize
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
