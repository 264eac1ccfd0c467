//! A scheme's formulas at one point, as they were written and optimised. These exist for schemes that cannot be stepped
//! too.

use conserva_calculus::{Graph, GridValue, Id, Node};
use conserva_kernel::{Array, Body, Kernel, Parameter, Program};
use conserva_syntax::{Offset, Scheme};

use crate::error::LowerError;
use crate::kernel::{Call, Target, functions};
use crate::laws::{self, NamedLaw};
use crate::optimize::{Optimizer, Purpose, ValueNames, as_written};
use crate::quantities::Quantities;
use crate::scheme::{has_derivatives, parameters, residuals};
use crate::sensitivity;
use crate::structure::{TimeLevels, newest_layers};

/// An input of a [`PointProgram`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leaf {
    /// A grid value.
    Value(GridValue),
    /// The coordinate along an axis, some steps away.
    Coordinate(usize, i32),
}

/// A program whose constants start with the parameters and the steps.
#[derive(Clone, Debug, PartialEq)]
pub struct PointProgram {
    /// The grid values that its formulas hold.
    pub stencil: Vec<GridValue>,
    /// Its inputs.
    pub leaves: Vec<Leaf>,
    /// Its arithmetic.
    pub program: Program,
    /// Names for its values.
    pub names: ValueNames,
}

/// A grid value that an equation reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StencilValue {
    /// The equation.
    pub equation: usize,
    /// The field.
    pub field: usize,
    /// The shift.
    pub shift: Offset,
}

/// What can be evaluated at one point.
#[derive(Clone, Debug, PartialEq)]
pub struct PointFormulas {
    /// The parameters.
    pub params: Vec<Parameter>,
    /// What each equation reads.
    pub stencil: Vec<StencilValue>,
    /// The part of the stencil that lies on the new time layer and has a derivative other than zero.
    pub entries: Vec<StencilValue>,
    /// The residual of each equation, then the derivative for each of `entries`.
    /// A scheme without equations, or with `D`, has neither.
    pub equations: Option<[PointProgram; 2]>,
    /// The laws without `D`, by index, each with the operand of `Dm` along every axis.
    pub laws: Vec<(usize, PointProgram)>,
    /// The optimised formulas.
    pub optimized: OptimizedFormulas,
    /// The defined functions that any of these programs or the kernel call.
    pub bodies: Vec<Body>,
    /// The derivatives of arbitrary functions that the kernel and the programs as written call.
    pub arbitrary: Vec<Call>,
}

/// Formulas at one point that share derived constants, as the stages of a kernel do.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct OptimizedFormulas {
    /// Gives the derived constants.
    pub constants: Program,
    /// Their names.
    pub constant_names: Vec<String>,
    /// The residual of each equation.
    pub residual: Option<PointProgram>,
    /// The equation and the grid value of each derivative other than zero, and a program that gives the residuals and
    /// then those. It is `None` if it would be too long to compile.
    pub jacobian: Option<(Vec<(usize, GridValue)>, PointProgram)>,
    /// As in [`PointFormulas::laws`].
    pub laws: Vec<(usize, PointProgram)>,
    /// The derivatives of arbitrary functions that they call.
    pub calls: Vec<Call>,
}

/// The formulas of `scheme` at one point. The lists of functions also cover `kernel`.
pub fn point_formulas(
    scheme: &Scheme,
    laws: &[NamedLaw],
    kernel: Option<&Kernel>,
) -> Result<PointFormulas, LowerError> {
    let graph = &mut Graph::new(scheme);
    let residuals = residuals(graph);
    let discrete = !residuals.is_empty() && !has_derivatives(graph, &residuals);
    let (stencil, jacobian) = if discrete {
        (stencil(graph), jacobian(graph))
    } else {
        Default::default()
    };
    let (entries, jacobian): (Vec<_>, Vec<_>) = jacobian.into_iter().unzip();
    let components =
        |(index, law): (usize, &NamedLaw)| Some((index, laws::components(graph, &law.divergence)?));
    let (indices, of_laws): (Vec<_>, Vec<_>) =
        laws.iter().enumerate().filter_map(components).unzip();
    let mut written = of_laws.clone();
    written.extend(
        discrete
            .then(|| [residuals.clone(), jacobian])
            .into_iter()
            .flatten(),
    );
    let mut programs = Vec::from_iter(written.iter().map(|roots| {
        let (program, inputs) = as_written(graph, roots);
        point_program(graph, roots, inputs.iter().map(|it| &graph[*it]), program)
    }));
    let params = parameters(graph);
    graph.check()?;

    // What follows is an addition: if it passes a limit, the formulas as written remain.
    let optimized = optimize(&mut graph.clone(), &indices, &of_laws, &written);
    let (mut optimized, names) = optimized.unwrap_or_default();
    programs
        .iter_mut()
        .zip(names)
        .for_each(|(own, names)| own.names = names);
    let stages = kernel
        .iter()
        .flat_map(|it| it.programs.iter().chain([&it.constants]));
    let old = programs.iter().map(|it| &it.program).chain(stages);
    let (_, arbitrary) = functions(graph, old.clone());
    let bodies;
    (bodies, optimized.calls) = functions(graph, old.chain(optimized.programs()));
    let equations = programs.split_off(indices.len()).try_into().ok();
    graph.check()?;
    Ok(PointFormulas {
        params,
        stencil,
        entries,
        equations,
        laws: indices.into_iter().zip(programs).collect(),
        optimized,
        bodies,
        arbitrary,
    })
}

impl OptimizedFormulas {
    fn programs(&self) -> impl Iterator<Item = &Program> {
        let others = self
            .laws
            .iter()
            .map(|it| &it.1)
            .chain(self.jacobian.iter().map(|it| &it.1));
        let programs = self.residual.iter().chain(others).map(|it| &it.program);
        programs.chain([&self.constants])
    }
}

/// The optimised formulas, and the names for the programs of the `written` roots.
fn optimize(
    graph: &mut Graph,
    laws: &[usize],
    of_laws: &[Vec<Id>],
    written: &[Vec<Id>],
) -> Result<(OptimizedFormulas, Vec<ValueNames>), LowerError> {
    let residuals = residuals(graph);
    let mut passes = Vec::from_iter(of_laws.iter().map(|roots| (roots.clone(), roots.len())));
    let derivatives =
        sensitivity::by_values(graph, &residuals, |_| true, Target::Source.max_nodes());
    if !residuals.is_empty() {
        passes.push((residuals.clone(), residuals.len()));
        let all = |own: &Vec<(_, _, Id)>| {
            residuals
                .iter()
                .copied()
                .chain(own.iter().map(|it| it.2))
                .collect()
        };
        passes.extend(derivatives.iter().map(|own| (all(own), residuals.len())));
    }
    let roots = Vec::from_iter(passes.iter().flat_map(|it| it.0.clone()));
    let nodes = graph
        .reachable(&roots)
        .into_iter()
        .map(|id| graph[id].clone());
    let leaves = Vec::from_iter(nodes.filter(|node| leaf(node).is_some()));
    let mut optimizer = Optimizer::new(graph, &leaves);
    for (roots, residuals) in &passes {
        optimizer.passes(graph, roots, Purpose::Point(*residuals))?;
    }
    let mut quantities = Quantities::new(graph, &roots, |_, value| value);
    quantities.differentiate(graph, |_| true);
    let mut names = optimizer.names(graph, &quantities.named, written);
    let for_written = names.programs.split_off(passes.len());
    let optimized = optimizer.finish();
    let parts = optimized
        .stages
        .iter()
        .zip(optimized.programs)
        .zip(names.programs);
    let mut programs = parts
        .zip(&passes)
        .map(|(((stage, program), names), (roots, _))| {
            let inputs = stage.inputs.iter().filter_map(|input| match input.0 {
                Array::Layer(place, _) => Some(&leaves[place]),
                _ => None,
            });
            PointProgram {
                names,
                ..point_program(graph, roots, inputs, program)
            }
        });
    let entries = derivatives.map(|own| own.iter().map(|it| (it.0, it.1)).collect());
    let formulas = OptimizedFormulas {
        constants: optimized.constants,
        constant_names: names.constants,
        laws: laws.iter().copied().zip(&mut programs).collect(),
        residual: programs.next(),
        jacobian: entries.zip(programs.next()),
        calls: Vec::new(),
    };
    graph.check()?;
    Ok((formulas, for_written))
}

fn stencil(graph: &mut Graph) -> Vec<StencilValue> {
    let entries = (0..graph.scheme().equations.len()).flat_map(|equation| {
        let residual = graph.equation(equation);
        let values = graph.grid_values(&[residual]).into_iter();
        values.map(move |GridValue { field, shift, .. }| StencilValue {
            equation,
            field,
            shift,
        })
    });
    entries.collect()
}

/// The derivatives by the new time layer. Where the equations do not single one out, it is the newest that they read.
pub(crate) fn jacobian(graph: &mut Graph) -> Vec<(StencilValue, Id)> {
    let residuals = residuals(graph);
    let levels = TimeLevels::of(graph).ok();
    let newest = newest_layers(graph, &residuals);
    let is_new = |entry: &StencilValue| match &levels {
        Some(levels) => entry.shift[0] + levels.advance[entry.equation] == levels.new[entry.field],
        None => Some(entry.shift[0]) == newest[entry.field],
    };
    let entries = stencil(graph).into_iter().filter(is_new).map(|entry| {
        let leaf = graph.value(GridValue::at(entry.field, entry.shift));
        (entry, graph.jacobian_entry(residuals[entry.equation], leaf))
    });
    entries.filter(|(_, value)| *value != Id::ZERO).collect()
}

fn leaf(node: &Node) -> Option<Leaf> {
    match *node {
        Node::Value(value) => Some(Leaf::Value(value)),
        Node::Coordinate { axis, shift } => Some(Leaf::Coordinate(axis, shift)),
        _ => None,
    }
}

fn point_program<'a>(
    graph: &Graph,
    roots: &[Id],
    inputs: impl Iterator<Item = &'a Node>,
    program: Program,
) -> PointProgram {
    PointProgram {
        stencil: graph.grid_values(roots),
        leaves: inputs.filter_map(leaf).collect(),
        program,
        names: ValueNames::new(),
    }
}
