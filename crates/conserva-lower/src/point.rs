//! A scheme's formulas at one point, as they were written. These exist for schemes that cannot be stepped too.

use conserva_calculus::{Graph, GridValue, Id, Node};
use conserva_kernel::{Body, Kernel, Parameter, Program};
use conserva_syntax::{Offset, Scheme};

use crate::assemble;
use crate::error::LowerError;
use crate::laws::{self, NamedLaw};
use crate::optimize::as_written;
use crate::scheme::{has_derivatives, parameters, residuals};
use crate::structure::{TimeLevels, newest_layers};

/// An input of a [`PointProgram`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leaf {
    /// A field at a shift.
    Value(usize, Offset),
    /// The coordinate along an axis, some steps away.
    Coordinate(usize, i32),
}

/// A program whose constants are the parameters and then the steps.
#[derive(Clone, Debug, PartialEq)]
pub struct PointProgram {
    /// Its inputs.
    pub leaves: Vec<Leaf>,
    /// Its arithmetic.
    pub program: Program,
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
    /// The defined functions that these programs or the kernel call.
    pub bodies: Vec<Body>,
    /// The derivatives of arbitrary functions that they call: the function, and the order by each argument.
    pub arbitrary: Vec<(usize, Vec<u8>)>,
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
    let equations = discrete.then(|| [program(graph, &residuals), program(graph, &jacobian)]);
    let laws = laws.iter().enumerate().filter_map(|(index, law)| {
        let components = laws::components(graph, &law.divergence)?;
        Some((index, program(graph, &components)))
    });
    let laws: Vec<_> = laws.collect();
    let of_laws = laws.iter().map(|(_, law)| law);
    let own = equations.iter().flatten().chain(of_laws);
    let own = own.map(|formula| &formula.program);
    let stages = kernel
        .iter()
        .flat_map(|kernel| kernel.programs.iter().chain([&kernel.constants]));
    let (bodies, arbitrary) = assemble::functions(graph, own.chain(stages));
    let params = parameters(graph);
    graph.check()?;
    Ok(PointFormulas {
        params,
        stencil,
        entries,
        equations,
        laws,
        bodies,
        arbitrary,
    })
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

fn program(graph: &mut Graph, roots: &[Id]) -> PointProgram {
    let (program, variables) = as_written(graph, roots);
    let leaves = variables.iter().map(|variable| match graph[*variable] {
        Node::Value(value) => Leaf::Value(value.field, value.shift),
        Node::Coordinate { axis, shift } => Leaf::Coordinate(axis, shift),
        _ => unreachable!("arguments occur in the bodies of functions alone"),
    });
    PointProgram {
        leaves: leaves.collect(),
        program,
    }
}
