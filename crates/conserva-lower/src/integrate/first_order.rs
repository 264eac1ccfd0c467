//! A semi-discrete scheme as a system of first order, in which each time derivative is a call `rate(X)`.
//!
//! If every `D(X, t)` has a factor that is constant in time, `X` stays whole. The method then advances such quantities
//! as `rho * v` themselves, and keeps their sums. Otherwise the chain rule is applied, and each `X` is a grid value.

use conserva_calculus::{Graph, GridValue, Id, Node, NodeMap};
use conserva_syntax::{Closure, Expr, ExprKind, Field, Function, Operator, Scheme, Span};

use super::Definitions;
use crate::error::LowerError;
use crate::structure::TimeLevels;

/// An equation, and the field that it is for.
pub(super) struct Equation {
    pub name: String,
    pub field: usize,
    pub residual: Id,
}

pub(super) struct FirstOrder {
    pub graph: Graph,
    /// The scheme's fields, and then the rates of those whose equation is of second order.
    pub fields: Vec<Field>,
    /// The field whose rate each of the latter is.
    pub rates: Vec<usize>,
    /// The scheme's equations, and then those that define the rates.
    pub equations: Vec<Equation>,
    /// The graph of the scheme as it is written, if `graph` keeps the operands of `D` whole.
    written: Option<Graph>,
    /// The index of the function `rate`.
    marker: usize,
}

impl FirstOrder {
    pub fn new(scheme: &Scheme) -> Result<Self, LowerError> {
        let mut own = scheme.without_claims();
        own.functions.push(Function {
            name: String::new(),
            span: Span::default(),
            args: vec![String::new()],
            body: None,
        });
        let mut graph = Graph::new(&own);
        let orders = orders(&mut graph)?;
        let equation_of = pairing(graph.clone())?;
        let mut system = Self {
            graph,
            fields: scheme.fields.clone(),
            rates: (0..orders.len()).filter(|it| orders[*it] == 2).collect(),
            equations: Vec::new(),
            written: None,
            marker: scheme.functions.len(),
        };
        if system.rates.is_empty() {
            system.keep_operands_whole(own);
        }
        for (index, equation) in scheme.equations.iter().enumerate() {
            let field = equation_of.iter().position(|it| *it == index);
            let field = field.ok_or(LowerError::StructurallySingular)?;
            let residual = system.read(&ExprKind::Equation(index).into());
            system.equations.push(Equation {
                name: equation.name.clone(),
                field: system.rate_field(field).unwrap_or(field),
                residual: residual.ok_or(LowerError::StructurallySingular)?,
            });
        }
        for field in system.rates.clone() {
            system.add_rate(scheme, field);
        }
        Ok(system)
    }

    /// Does so if the equations allow it.
    fn keep_operands_whole(&mut self, mut scheme: Scheme) {
        scheme.for_each_expr_mut(&mut |it| mark(it, &mut self.graph, self.marker));
        let mut marked = Graph::new(&scheme);
        std::mem::swap(&mut self.graph, &mut marked);
        let mut residuals = self.graph.residuals();
        residuals.extend(
            scheme
                .closures
                .iter()
                .map(|it| self.graph.flatten(&it.expr)),
        );
        let is_constant = residuals.into_iter().all(|residual| {
            self.is_plain(residual)
                && (self.factors(residual).iter()).all(|it| self.degree(it.0) == Some(0))
        });
        match is_constant {
            true => self.written = Some(marked),
            false => self.graph = marked,
        }
    }

    fn add_rate(&mut self, scheme: &Scheme, field: usize) {
        let name = format!("{}_{}", scheme.fields[field].name, scheme.axes[0].name);
        let name = super::fresh(name, &self.fields);
        let [value, rate] = [field, self.fields.len()]
            .map(|it| self.graph.value(GridValue::at(it, Default::default())));
        let derivative = self.graph.apply(self.marker, &[0], &[value]);
        self.equations.push(Equation {
            name: name.clone(),
            field,
            residual: self.graph.sub(derivative, rate),
        });
        let mut declared = scheme.fields[field].clone();
        declared.name = name;
        self.fields.push(declared);
    }

    /// The field that a closure is for, and its residual. One that only constrains a field of second order takes the
    /// place of the equation that defines its rate.
    pub fn closure(&mut self, closure: &Closure) -> Option<(usize, Id)> {
        let (field, residual) = (
            self.equations[closure.equation].field,
            self.read(&closure.expr)?,
        );
        let own = self
            .rates
            .iter()
            .find(|it| self.rate_field(**it) == Some(field));
        let reads_rate = (self.graph.grid_values(&[residual]).iter()).any(|it| it.field == field);
        Some((
            own.copied().filter(|_| !reads_rate).unwrap_or(field),
            residual,
        ))
    }

    /// The field that holds the rate of another.
    pub fn rate_field(&self, field: usize) -> Option<usize> {
        let first = self.graph.scheme().fields.len();
        Some(first + self.rates.iter().position(|it| *it == field)?)
    }

    /// An expression of the scheme in this form, unless it holds a derivative or a layer that the system lacks.
    pub fn read(&mut self, expr: &Expr) -> Option<Id> {
        let mut expr = expr.clone();
        if let Some(written) = &mut self.written {
            mark_all(&mut expr, written, self.marker);
        }
        let root = self.graph.flatten(&expr);
        let mut pairs = Vec::new();
        for value in self.graph.grid_values(&[root]) {
            if value.shift[0] != 0 || value.jet[1..] != [0; 3] {
                return None;
            }
            let (field, order) = match self.rate_field(value.field) {
                Some(rate) if value.jet[0] > 0 => (rate, value.jet[0] - 1),
                _ => (value.field, value.jet[0]),
            };
            let plain = self.graph.value(GridValue::at(field, value.shift));
            let new = (0..order).fold(plain, |it, _| self.graph.apply(self.marker, &[0], &[it]));
            pairs.push((self.graph.value(value), new));
        }
        let root = self.graph.substitute(root, &pairs);
        self.is_plain(root).then_some(root)
    }

    /// Each call of `rate` under a root, with its operand.
    pub fn derivatives(&self, root: Id) -> Vec<(Id, Id)> {
        let call = |id| match &self.graph[id] {
            Node::Apply { function, args, .. } if *function == self.marker => Some((id, args[0])),
            _ => None,
        };
        let reachable = self.graph.reachable(&[root]);
        reachable.into_iter().filter_map(call).collect()
    }

    /// Whether no call of `rate` is differentiated, or holds another.
    fn is_plain(&self, root: Id) -> bool {
        self.derivatives(root).into_iter().all(|(call, operand)| {
            matches!(&self.graph[call], Node::Apply { orders, .. } if orders[..] == [0])
                && self.derivatives(operand).is_empty()
        })
    }

    /// The factor of each time derivative in a residual, with that derivative's operand.
    pub fn factors(&mut self, residual: Id) -> Vec<(Id, Id)> {
        let (derivatives, graph) = (self.derivatives(residual), &mut self.graph);
        let pairs = derivatives.iter().enumerate();
        let pairs = Vec::from_iter(pairs.map(|(at, it)| (it.0, graph.insert(Node::Argument(at)))));
        let open = graph.substitute(residual, &pairs);
        let factors = pairs.iter().map(|it| graph.partial(open, it.1));
        factors.zip(derivatives.iter().map(|it| it.1)).collect()
    }

    /// Whether the operands of `D` are kept whole.
    pub fn is_conservative(&self) -> bool {
        self.written.is_some()
    }

    /// Whether a field stands under a time derivative.
    pub fn is_differential(&self, field: usize) -> bool {
        let derivatives = (self.equations.iter()).flat_map(|it| self.derivatives(it.residual));
        let operands = Vec::from_iter(derivatives.map(|it| it.1));
        (self.graph.grid_values(&operands).iter()).any(|it| it.field == field)
    }

    /// The degree of a polynomial in all that changes with time, the time included.
    pub fn degree(&self, root: Id) -> Option<u32> {
        let mut degrees: NodeMap<Option<u32>> = NodeMap::default();
        for id in self.graph.reachable(&[root]) {
            let (node, of) = (&self.graph[id], |it: Id| degrees[&it]);
            let degree = match *node {
                Node::Value(_) | Node::Argument(_) | Node::Coordinate { axis: 0, .. } => Some(1),
                _ if node.operands().into_iter().all(|it| of(it) == Some(0)) => Some(0),
                Node::Neg(a) => of(a),
                Node::Div(a, b) if of(b) == Some(0) => of(a),
                Node::Add(a, b) | Node::Sub(a, b) => of(a).zip(of(b)).map(|(a, b)| a.max(b)),
                Node::Mul(a, b) => of(a).zip(of(b)).map(|(a, b)| a.saturating_add(b)),
                Node::PowInt(a, power @ 0..) => of(a).map(|it| it.saturating_mul(power as u32)),
                _ => None,
            };
            degrees.insert(id, degree);
        }
        degrees[&root]
    }
}

/// Makes `D(X, t)` a call of the function `marker`, if `X` reads a field.
fn mark(expr: &mut Expr, written: &mut Graph, marker: usize) {
    if let ExprKind::Along(Operator::D, operand, 0) = &expr.kind {
        let value = written.flatten(operand);
        if written.reads_fields(value) {
            expr.kind = ExprKind::Apply {
                function: marker,
                orders: vec![0],
                args: vec![(**operand).clone()],
            };
        }
    }
}

fn mark_all(expr: &mut Expr, written: &mut Graph, marker: usize) {
    mark(expr, written, marker);
    expr.for_each_child_mut(|child| mark_all(child, written, marker));
}

/// The order of each field's highest time derivative. A scheme that no method can step is refused.
fn orders(graph: &mut Graph) -> Result<Vec<u8>, LowerError> {
    let scheme = graph.scheme();
    let mut orders = vec![0; scheme.fields.len()];
    for (equation, residual) in scheme.equations.iter().zip(graph.residuals()) {
        for value in graph.grid_values(&[residual]) {
            if value.jet[1..] != [0; 3] {
                return Err(LowerError::DerivativeInSpace(equation.name.clone()));
            }
            orders[value.field] = value.jet[0].max(orders[value.field]);
        }
    }
    let residuals = graph.residuals();
    let is_shifted = (graph.grid_values(&residuals).iter()).any(|it| it.shift[0] != 0);
    match orders.iter().position(|it| *it > 2) {
        Some(field) => Err(LowerError::ThirdOrder(scheme.fields[field].name.clone())),
        None if orders.iter().all(|it| *it == 0) => Err(LowerError::MethodWithoutDerivative),
        None if is_shifted => Err(LowerError::DelayedDerivative),
        None => Ok(orders),
    }
}

/// The equation of each field, as it would be with forward differences in place of the derivatives.
fn pairing(mut graph: Graph) -> Result<Vec<usize>, LowerError> {
    let mut forward = Definitions::of(&graph.scheme());
    for (index, residual) in graph.residuals().into_iter().enumerate() {
        let residual = graph.rewrite(residual, |graph, node| {
            let Node::Value(value) = *node else {
                return None;
            };
            let plain = graph.value(GridValue::at(value.field, value.shift));
            Some((0..value.jet[0]).fold(plain, |it, _| graph.along(Operator::Dp, it, 0)))
        });
        forward.add_equation(&graph.scheme().equations[index].name, residual);
    }
    forward.give_to(&mut graph);
    Ok(TimeLevels::of(&mut graph)?.pairing.equation)
}
