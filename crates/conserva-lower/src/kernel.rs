//! What all kernels of a scheme have in common: the fields, the reach and the functions.

use std::collections::BTreeSet;

use conserva_calculus::{Graph, Id, Node};
use conserva_kernel::{
    Body, FieldSchedule, Kernel, Op, PerAxis, Program, Schedule, Shift, Space, Stage, Structure,
};
use conserva_syntax::Scheme;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use crate::optimize::{Names, Optimized, as_written};
use crate::scheme::{parameters, position};
use crate::structure::TimeLevels;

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

/// The kernel of optimised stages, without plans, assumptions, laws and names. `residuals` holds that of each field
/// and then those of the closures, and `roots` all that the stages give.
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
