//! The kernel that gives a scheme's residuals and their derivatives on a whole grid, for another solver.

use conserva_calculus::{Graph, GridValue, Id, Node};
use conserva_kernel::{Action, Block, Entry, Kernel, Plan, Shift, Signature, Space};
use conserva_syntax::{ExprKind, Operator, Scheme};

use crate::error::LowerError;
use crate::kernel::{NamedKernel, Target, bare_kernel};
use crate::optimize::{Optimizer, Purpose};
use crate::quantities::Quantities;
use crate::scheme::{has_derivatives, offset};
use crate::sensitivity::{self, Derivative, ParameterDerivatives};
use crate::structure::TimeLevels;

/// The kernel from which the solver's `Operator` evaluates the residuals of `scheme`, and their derivatives.
///
/// The scheme may hold `D` in time. For a steady problem pass [`Scheme::steady`].
pub fn lower_residuals(scheme: &Scheme) -> Result<Kernel, LowerError> {
    Ok(residual_kernel(scheme, Target::Interpreter)?.kernel)
}

/// Like [`lower_residuals`], for generated code.
pub fn lower_residuals_named(scheme: &Scheme) -> Result<NamedKernel, LowerError> {
    residual_kernel(scheme, Target::Source)
}

fn residual_kernel(scheme: &Scheme, target: Target) -> Result<NamedKernel, LowerError> {
    if !scheme.closures.is_empty() {
        return Err(LowerError::ClosureInOperator);
    }
    let mut scheme = scheme.without_claims();
    let by_params = ParameterDerivatives::add_to(&mut scheme);
    let graph = &mut Graph::new(&scheme);
    let has_rates = has_rates(graph)?;
    let (levels, residuals) = match has_rates {
        true => with_rates_as_layers(graph)?,
        false => {
            let levels = TimeLevels::of(graph)?;
            let fields = 0..scheme.fields.len();
            let residuals = fields.map(|field| levels.residual(graph, field)).collect();
            (levels, residuals)
        }
    };
    let reads = levels.reads(graph, &residuals);
    let oldest = reads.iter().map(|read| read.age).max().unwrap_or(0);
    let (limit, entry) = (target.max_nodes(), |row, column, shift| Entry {
        row,
        column,
        shift,
    });
    let mut blocks = vec![Some(Vec::new())];
    for age in 0..=oldest {
        let of_age = |value: &GridValue| levels.read(*value).age == age;
        let place = |(row, value, derivative): Derivative<GridValue>| {
            (
                entry(row, value.field, levels.read(value).shift),
                derivative,
            )
        };
        let derivatives = sensitivity::by_values(graph, &residuals, of_age, limit);
        blocks.push(derivatives.map(|it| it.into_iter().map(place).collect()));
    }
    let place = |(row, param, derivative)| (entry(row, param, Shift::ZERO), derivative);
    let derivatives = by_params.by_params(graph, &residuals, limit);
    blocks.push(derivatives.map(|it| it.into_iter().map(place).collect()));

    let (mut optimizer, mut plans) = (Optimizer::new(graph, &levels), Vec::<Plan<Space>>::new());
    for entries in blocks {
        plans.push(match entries {
            None => Plan {
                actions: Vec::new(),
            },
            Some(entries) if entries.is_empty() && !plans.is_empty() => plans[0].clone(),
            Some(entries) => plan(graph, &mut optimizer, &residuals, entries)?,
        });
    }
    let names = (target == Target::Source).then(|| {
        let graph = &mut graph.clone();
        let mut quantities = Quantities::new(graph, &residuals, |graph, value| match has_rates {
            true => rates_as_layers(graph, value),
            false => value,
        });
        // The name of a rate would be that of an earlier layer.
        quantities.differentiate(graph, |value| !has_rates || value.shift[0] == 0);
        optimizer.names(graph, &quantities.named, &[])
    });
    let mut named = bare_kernel(graph, &levels, &residuals, &residuals, optimizer.finish());
    let Kernel {
        schedule,
        structure,
        ..
    } = &mut named.kernel;
    let is_timed = |node: &Node| matches!(node, Node::Step(0) | Node::Coordinate { axis: 0, shift: ..=-1 | 1.. });
    let mut needs_time_step =
        graph.contains(&residuals, is_timed) || calls_timed_body(graph, &residuals);
    if has_rates {
        schedule
            .fields
            .iter_mut()
            .for_each(|field| field.time = 0.0);
    } else {
        needs_time_step |=
            oldest > 0 || levels.latest() != 0 || schedule.fields.iter().any(|it| it.time != 0.0);
    }
    schedule.plans = plans;
    structure.signature = Some(Signature {
        has_rates,
        needs_time_step,
    });
    named.names = names.unwrap_or_default();
    graph.check()?;
    Ok(named)
}

/// Whether a divided difference under the roots is of a function that reads the time step.
fn calls_timed_body(graph: &mut Graph, roots: &[Id]) -> bool {
    graph.reachable(roots).into_iter().any(|id| {
        let Node::DivDiff { function, .. } = graph[id] else {
            return false;
        };
        let body = Vec::from_iter(graph.body(function, &[0]));
        graph.contains(&body, |node| *node == Node::Step(0)) || calls_timed_body(graph, &body)
    })
}

/// The plan that gives the residuals, and then these derivatives.
fn plan(
    graph: &mut Graph,
    optimizer: &mut Optimizer,
    residuals: &[Id],
    derivatives: Vec<(Entry<Space>, Id)>,
) -> Result<Plan<Space>, LowerError> {
    let (entries, values): (_, Vec<Id>) = derivatives.into_iter().unzip();
    let roots = [residuals, &values].concat();
    let passes = optimizer.passes(graph, &roots, Purpose::Linearize(residuals.len()))?;
    let block = Block {
        unknowns: (0..residuals.len()).collect(),
        eliminated: Vec::new(),
        linear: false,
        prepare: 0..0,
        assemble: passes.main,
        scale: None,
        entries,
        floor: 0..0,
        guarded: Vec::new(),
        guards: 0..0,
    };
    let actions = vec![Action::Implicit(block)];
    Ok(Plan { actions })
}

/// Whether the scheme is continuous in time. It refuses any other use of `D`.
fn has_rates(graph: &mut Graph) -> Result<bool, LowerError> {
    let (scheme, residuals) = (graph.scheme(), graph.residuals());
    if residuals.is_empty() {
        return Err(LowerError::NoEquation);
    }
    for (equation, residual) in scheme.equations.iter().zip(&residuals) {
        let values = graph.grid_values(&[*residual]);
        if values.iter().any(|value| value.jet[1..] != [0; 3]) {
            return Err(LowerError::DerivativeInSpace(equation.name.clone()));
        }
    }
    let has_rates = has_derivatives(graph, &residuals);
    let values = graph.grid_values(&residuals);
    match has_rates && values.iter().any(|value| value.shift[0] != 0) {
        true => Err(LowerError::DelayedDerivative),
        false => Ok(has_rates),
    }
}

/// The residual of each field. Equations are paired and placed as those of the backward Euler method would be.
fn with_rates_as_layers(graph: &mut Graph) -> Result<(TimeLevels, Vec<Id>), LowerError> {
    let mut stepped = Scheme::clone(&graph.scheme());
    stepped.for_each_expr_mut(&mut |expr| graph.write_out_variations(expr));
    stepped.for_each_expr_mut(&mut |expr| {
        if let ExprKind::Along(operator @ Operator::D, _, 0) = &mut expr.kind {
            *operator = Operator::Dm;
        }
    });
    let euler = &mut Graph::new(&stepped);
    let levels = TimeLevels::of(euler)?;
    if levels
        .new
        .iter()
        .chain(&levels.advance)
        .any(|shift| *shift != 0)
    {
        return Err(LowerError::DelayedDerivative);
    }
    let residual = |(field, &equation): (usize, &usize)| {
        let stepped = euler.equation(equation);
        let (centre, written) = (
            levels.centre(euler, field, stepped),
            graph.equation(equation),
        );
        let residual = rates_as_layers(graph, written);
        graph.shift(residual, offset(0, Shift::ZERO - centre))
    };
    let residuals = levels
        .pairing
        .equation
        .iter()
        .enumerate()
        .map(residual)
        .collect();
    Ok((levels, residuals))
}

/// Writes the `k`-th derivative in time as the layer `k` steps earlier.
fn rates_as_layers(graph: &mut Graph, root: Id) -> Id {
    graph.rewrite(root, |graph, node| match *node {
        Node::Value(mut value) => {
            value.shift[0] -= i32::from(std::mem::take(&mut value.jet[0]));
            Some(graph.value(value))
        }
        _ => None,
    })
}
