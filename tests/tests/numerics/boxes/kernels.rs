//! Kernels with two and three space axes, run by plain loops and compared with the equations as they were written.

use std::collections::HashMap;

use conserva_calculus::{Graph, Node, Tape};
use conserva_kernel::{
    Action, Array, Binary, Block, Fused, Input, Kernel, Op, Pass, PerAxis, Plan, Program, Shift,
    Space, Unary,
};
use conserva_lower::{NamedLaw, lower};
use conserva_syntax::Scheme;

use crate::support::{noise, scheme};

const SCHEMES: &str = "
scheme Porous {
    grid t: tau, x: hx, y: hy;
    field u;
    let w = u[1, 0, 0];
    let fx = -exp(-Ap(u, x)) * Dp(w^2, x) / (1 + y^2);
    let fy = -Dp(w, y) / (x + Ap(w, y)) + max(w, w[0, 1, 1]) * y;
    equation flow: Dp(u, t) + Dm(fx, x) + Dm(fy, y) = 0;
    law mass: Dp(u, t) + Dm(fx, x) + Dm(fy, y) = flow;
}
scheme Yee {
    grid t: tau, x: hx, y: hy;
    field Ex at [0, 0, 1/2], Ey at [0, 1/2, 0], Hz;
    equation ex: Dp(Ex, t) = Dp(Hz, y) + t * x[0, 1, 0];
    equation ey: Dp(Ey, t) = -Dp(Hz, x);
    equation hz: Dp(Hz, t) = Dm(Ex[1, 0, 0], y) - Dm(Ey[1, 0, 0], x);
}
scheme Burgers {
    grid t: tau, x: hx, y: hy, z: hz;
    field u;
    let f = u^2 / sqrt(1 + u^2 + z);
    equation flow: Dp(u, t) + Dm(f, x) + D0(f, y) + Dp(f[0, 0, 0, 1], z) = 0;
    law mass: Dp(u, t) + Dm(f, x) + D0(f, y) + Dp(f[0, 0, 0, 1], z) = flow;
}
scheme Wave {
    grid t: tau, x: hx, y: hy, z: hz;
    field p, v at [0, 0, 0, 1/2];
    let q = Ap(p, t);
    equation pressure: Dp(p, t) + Dm(Ap(v, t)^3, z) = Dm(Dp(q, x), x) + D0(D0(q^2, x), y);
    equation motion: Dp(v, t) + Dp(q, z) = z * Dm(q, y);
}";

/// The time step, then the space steps.
const STEPS: [f64; 4] = [0.1, 0.5, 0.4, 0.3];
/// The time of the new layer.
const TIME: f64 = 0.7;

/// The value of a field, by its index, its age and the point.
type Values<'a> = &'a dyn Fn(usize, usize, Shift) -> f64;

fn random(field: usize, age: usize, point: Shift) -> f64 {
    1.0 + noise((field, age, point))
}

fn coordinate(axis: usize, point: i32) -> f64 {
    3.0 + f64::from(point) * STEPS[1 + axis]
}

/// Every point from one corner of a box to the other.
fn points([PerAxis(low), PerAxis(high)]: [Shift; 2]) -> Vec<Shift> {
    let mut points = Vec::new();
    for x in low[0]..=high[0] {
        for y in low[1]..=high[1] {
            points.extend((low[2]..=high[2]).map(|z| PerAxis([x, y, z])));
        }
    }
    points
}

fn evaluate(program: &Program, constants: &[f64], inputs: &[f64]) -> Vec<f64> {
    let mut values: Vec<f64> = Vec::new();
    for op in &program.ops {
        let x: Vec<f64> = op.operands().iter().map(|at| values[*at]).collect();
        values.push(match op {
            Op::Input(input) => inputs[*input],
            Op::Constant(constant) => constants[*constant],
            Op::Number(number) => *number,
            Op::Unary(Unary::Neg, _) => -x[0],
            Op::Unary(Unary::Abs, _) => x[0].abs(),
            Op::Unary(Unary::Sqrt, _) => x[0].sqrt(),
            Op::Unary(Unary::Exp, _) => x[0].exp(),
            Op::Binary(Binary::Add, ..) => x[0] + x[1],
            Op::Binary(Binary::Sub, ..) => x[0] - x[1],
            Op::Binary(Binary::Mul, ..) => x[0] * x[1],
            Op::Binary(Binary::Div, ..) => x[0] / x[1],
            Op::Fused(Fused::Add, _) => x[0] * x[1] + x[2],
            Op::Fused(Fused::Sub, _) => x[0] * x[1] - x[2],
            Op::Fused(Fused::SubFrom, _) => x[2] - x[0] * x[1],
            Op::SelectKeepingNan(_) | Op::SelectIgnoringNan(_) => {
                x[if x[0] < x[1] { 2 } else { 3 }]
            }
            _ => panic!("these schemes need no {op:?}"),
        });
    }
    program.outputs.iter().map(|at| values[*at]).collect()
}

struct Lowered {
    scheme: Scheme,
    kernel: Kernel,
    constants: Vec<f64>,
}

impl Lowered {
    fn new(name: &str) -> Self {
        let scheme = scheme(SCHEMES, name);
        let kernel = lower(&scheme, &NamedLaw::all(&scheme)).unwrap();
        let mut constants = [&STEPS[..scheme.axes.len()], &[TIME]].concat();
        constants.extend(evaluate(&kernel.constants, &constants, &[]));
        Lowered {
            scheme,
            kernel,
            constants,
        }
    }

    /// The outputs of a pass at one point. Each stage runs on its margin alone, and must read within the reach.
    fn run(&self, pass: &Pass, prepare: &Pass, values: Values, centre: Shift) -> Vec<f64> {
        let schedule = &self.kernel.schedule;
        let (mut locals, mut first) = (HashMap::new(), 0);
        for index in pass.clone() {
            let stage = &schedule.stages[index];
            for point in points(stage.margin) {
                let read = |&Input(array, shift): &Input<Space>| {
                    let (near, at) = (point + shift, centre + point + shift);
                    assert!(
                        (0..3)
                            .all(|axis| near.0[axis].unsigned_abs() as usize
                                <= schedule.reach.0[axis])
                    );
                    match array {
                        Array::Layer(field, age) => values(field, age, at),
                        Array::Coordinate(axis) => coordinate(axis, at.0[axis]),
                        Array::Hoisted(output) => self.run(prepare, &(0..0), values, at)[output],
                        Array::Steady(index) => {
                            let stage = self.kernel.structure.steady[index];
                            self.run(&(stage..stage + 1), &(0..0), values, at)[0]
                        }
                        Array::Local(local) => locals[&(local, near)],
                    }
                };
                let inputs: Vec<f64> = stage.inputs.iter().map(read).collect();
                let outputs = evaluate(&self.kernel.programs[index], &self.constants, &inputs);
                if index + 1 == pass.end {
                    return outputs;
                }
                locals.extend((first..).map(|local| (local, point)).zip(outputs));
            }
            first += stage.outputs;
        }
        unreachable!("a pass has a stage")
    }

    /// A value, where the new layer of each explicit field is what the plan makes it.
    fn updated(
        &self,
        plan: &Plan<Space>,
        values: Values,
        field: usize,
        age: usize,
        point: Shift,
    ) -> f64 {
        for action in plan.actions.iter().filter(|_| age == 0) {
            if let Action::Explicit(fields, pass) = action
                && let Some(output) = fields.iter().position(|own| *own == field)
            {
                let updated = |field, age, point| self.updated(plan, values, field, age, point);
                return self.run(pass, &(0..0), &updated, point)[output];
            }
        }
        values(field, age, point)
    }

    /// The residual of a field's equation at the origin, by the calculus.
    fn residual(&self, field: usize, values: Values) -> f64 {
        let name = &self.kernel.schedule.fields[field].equation;
        let equation = self.scheme.equations.iter().position(|it| it.name == *name);
        let mut graph = Graph::new(&self.scheme);
        let root = graph.equation(equation.unwrap());
        let mut tape = Tape::<f64>::new(&mut graph, &[root]);
        let variables = tape.variables().iter().map(|id| match graph[*id] {
            Node::Step(axis) => STEPS[axis],
            Node::Coordinate { axis: 0, shift } => TIME + f64::from(shift - 1) * STEPS[0],
            Node::Coordinate { axis, shift } => coordinate(axis - 1, shift),
            Node::Value(value) => {
                let [time, space @ ..] = value.shift;
                values(value.field, (1 - time) as usize, PerAxis(space))
            }
            ref node => panic!("these schemes hold no {node:?}"),
        });
        let variables: Vec<f64> = variables.collect();
        tape.evaluate(&variables)[0]
    }

    fn residual_after(&self, plan: &Plan<Space>, field: usize, values: Values) -> f64 {
        self.residual(field, &|field, age, point| {
            self.updated(plan, values, field, age, point)
        })
    }

    /// Compares the residuals, and the derivative by every unknown within reach, listed or not.
    fn check_block(&self, plan: &Plan<Space>, block: &Block<Space>) {
        let scale = block.scale.map_or(1.0, |at| self.constants[at]);
        let outputs = self.run(&block.assemble, &block.prepare, &random, Shift::ZERO);
        let (residuals, jacobian) = outputs.split_at(block.unknowns.len());
        let reach = PerAxis(self.kernel.schedule.reach.0.map(|reach| reach as i32));
        for (row, &field) in block.unknowns.iter().enumerate() {
            assert_close(
                scale * residuals[row],
                self.residual_after(plan, field, &random),
                1e-12,
            );
            for (column, &unknown) in block.unknowns.iter().enumerate() {
                for shift in points([Shift::ZERO - reach, reach]) {
                    let [above, below] = [1e-6, -1e-6].map(|by| {
                        self.residual_after(plan, field, &|field, age, point| {
                            random(field, age, point)
                                + by * f64::from((field, age, point) == (unknown, 0, shift))
                        })
                    });
                    let mut entries = block.entries.iter();
                    let entry = entries
                        .position(|it| (it.row, it.column, it.shift) == (row, column, shift));
                    let found = entry.map_or(0.0, |entry| scale * jacobian[entry]);
                    assert_close(found, (above - below) / 2e-6, 1e-6);
                }
            }
        }
    }
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * (1.0 + expected.abs()),
        "{found} is not {expected}"
    );
}

#[test]
fn explicit_updates_residuals_and_jacobians_are_those_of_the_equations() {
    for name in ["Porous", "Yee", "Burgers", "Wave"] {
        let lowered = Lowered::new(name);
        for plan in &lowered.kernel.schedule.plans {
            for action in &plan.actions {
                match action {
                    Action::Implicit(block) => lowered.check_block(plan, block),
                    Action::Explicit(fields, _) => {
                        for field in fields {
                            assert_close(lowered.residual_after(plan, *field, &random), 0.0, 1e-12);
                        }
                    }
                }
            }
        }
    }
}

#[test]
fn the_density_and_the_flux_along_each_axis_balance_the_residual() {
    for name in ["Porous", "Burgers"] {
        let lowered = Lowered::new(name);
        let [law] = &lowered.kernel.schedule.laws[..] else {
            panic!("there is one law, of one part");
        };
        let at = |stage: usize, values: Values, point| {
            lowered.run(&(stage..stage + 1), &(0..0), values, point)[0]
        };
        let older = |field, age, point| random(field, age + 1, point);
        let change = at(law.density, &random, Shift::ZERO) - at(law.density, &older, Shift::ZERO);
        let mut divergence = change / STEPS[0];
        for axis in 0..lowered.scheme.axes.len() - 1 {
            let [here, before] =
                [0, -1].map(|by| at(law.flux.0[axis], &random, Shift::along(axis, by)));
            divergence += (here - before) / STEPS[1 + axis];
        }
        assert_close(divergence, lowered.residual(0, &random), 1e-12);
    }
}

#[test]
fn the_schedule_describes_every_axis() {
    let [porous, yee, burgers, wave] =
        ["Porous", "Yee", "Burgers", "Wave"].map(|name| Lowered::new(name).kernel.schedule);
    assert_eq!(porous.spatial.0, [true, true, false]);
    let Action::Implicit(block) = &porous.plans[0].actions[0] else {
        panic!("the equation is implicit");
    };
    assert!(!block.prepare.is_empty(), "the exponential is hoisted");
    let steady = Lowered::new("Porous").kernel.structure.steady;
    assert!(!steady.is_empty(), "the quotient of `y` is computed once");
    let shared = porous.stages[block.assemble.start].margin;
    assert_eq!(
        shared,
        [PerAxis([-1, -1, 0]), Shift::ZERO],
        "both fluxes are computed once"
    );
    assert_eq!(yee.fields[0].position.0, [0.0, 0.5, 0.0]);
    assert_eq!((yee.reach.0, burgers.reach.0[2]), ([1, 1, 0], 2));
    let is_explicit = |action: &Action<Space>| matches!(action, Action::Explicit(..));
    assert!(
        yee.plans[0]
            .actions
            .iter()
            .chain(&burgers.plans[0].actions)
            .all(is_explicit)
    );
    assert_eq!(wave.plans.len(), 1, "nothing is eliminated");
}
