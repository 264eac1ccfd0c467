//! Solves an equation for one value in closed form.

use std::collections::{HashMap, HashSet};

use conserva_calculus::{Graph, Id, Node};

/// The value of `unknown` that makes `residual` vanish, if the equation can be undone step by step down to the
/// unknown or to a part that is affine in it. `near` is a value close to the solution.
pub(super) fn isolate(graph: &mut Graph, residual: Id, unknown: Id, near: Id) -> Option<Id> {
    let mut dependent = HashSet::from([unknown]);
    for id in graph.reachable(&[residual]) {
        if graph[id].operands().iter().any(|it| dependent.contains(it)) {
            dependent.insert(id);
        }
    }
    let known = |id: Id| !dependent.contains(&id);
    let (mut left, mut right) = (residual, Id::ZERO);
    while left != unknown {
        (left, right) = match graph[left] {
            Node::Neg(a) => (a, graph.neg(right)),
            Node::Add(a, b) if known(b) => (a, graph.sub(right, b)),
            Node::Add(a, b) if known(a) => (b, graph.sub(right, a)),
            Node::Sub(a, b) if known(b) => (a, graph.add(b, right)),
            Node::Sub(a, b) if known(a) => (b, graph.sub(a, right)),
            Node::Mul(a, b) if known(b) => (a, graph.div_or_zero(right, b)),
            Node::Mul(a, b) if known(a) => (b, graph.div_or_zero(right, a)),
            Node::Div(a, b) if known(b) => (a, graph.mul_or_zero(b, right)),
            Node::Div(a, b) if known(a) && right != Id::ZERO => (b, quotient(graph, a, right)),
            Node::PowInt(a, -1) if right != Id::ZERO => (a, quotient(graph, Id::ONE, right)),
            _ => {
                let rest = graph.sub(left, right);
                return solve_affine(graph, rest, unknown, near);
            }
        };
    }
    Some(right)
}

/// `a / b`, with one division where `b` is a sum or a difference of two quotients.
fn quotient(graph: &mut Graph, a: Id, b: Id) -> Id {
    if let Node::Add(left, right) | Node::Sub(left, right) = graph[b]
        && let (&Node::Div(p, q), &Node::Div(r, s)) = (&graph[left], &graph[right])
    {
        // a / (p/q ± r/s) = a q s / (p s ± r q)
        let (left, right, common) = (graph.mul(p, s), graph.mul(r, q), graph.mul(q, s));
        let below = if matches!(graph[b], Node::Add(..)) {
            graph.add(left, right)
        } else {
            graph.sub(left, right)
        };
        let above = graph.mul(a, common);
        return graph.div(above, below);
    }
    graph.div(a, b)
}

/// One Newton step from `near`. As a correction to it, the result keeps a steady state exactly.
fn solve_affine(graph: &mut Graph, residual: Id, unknown: Id, near: Id) -> Option<Id> {
    let derivative = graph.partial(residual, unknown);
    if derivative == Id::ZERO || !is_affine(graph, residual, &[unknown]) {
        return None;
    }
    let defect = defect(graph, residual, unknown, near);
    let correction = graph.div_or_zero(defect, derivative);
    Some(graph.sub(near, correction))
}

/// An affine residual at `near`. If all that remains is one multiple of the unknown, it is written with its derivative,
/// which the correction needs anyway. Beside other terms it keeps its form, so that they cancel as written.
fn defect(graph: &mut Graph, residual: Id, unknown: Id, near: Id) -> Id {
    if let Node::Add(a, b) | Node::Sub(a, b) = graph[residual] {
        if value_at(graph, b, unknown, near) == Id::ZERO {
            return defect(graph, a, unknown, near);
        }
        if value_at(graph, a, unknown, near) == Id::ZERO {
            let rest = defect(graph, b, unknown, near);
            let is_sum = matches!(graph[residual], Node::Add(..));
            return if is_sum { rest } else { graph.neg(rest) };
        }
    } else if value_at(graph, residual, unknown, Id::ZERO) == Id::ZERO {
        let derivative = graph.partial(residual, unknown);
        return graph.mul_or_zero(derivative, near);
    }
    value_at(graph, residual, unknown, near)
}

/// `root` with a value for the unknown, without the parts that this plainly cancels.
fn value_at(graph: &mut Graph, root: Id, unknown: Id, value: Id) -> Id {
    let root = graph.substitute(root, &[(unknown, value)]);
    graph.rewrite(root, |_, node| match *node {
        Node::Sub(a, b) if a == b => Some(Id::ZERO),
        Node::Mul(Id::ZERO, _) | Node::Mul(_, Id::ZERO) | Node::Div(Id::ZERO, _) => Some(Id::ZERO),
        _ => None,
    })
}

/// Whether `root` is affine in the unknowns together, by its form.
pub(super) fn is_affine(graph: &Graph, root: Id, unknowns: &[Id]) -> bool {
    const NONLINEAR: u8 = 2;
    let mut degrees: HashMap<Id, u8> = HashMap::new();
    for id in graph.reachable(&[root]) {
        let of = |operand: Id| degrees[&operand];
        let degree = match graph[id] {
            _ if unknowns.contains(&id) => 1,
            Node::Neg(a) => of(a),
            Node::Add(a, b) | Node::Sub(a, b) => of(a).max(of(b)),
            Node::Mul(a, b) => of(a) + of(b),
            Node::Div(a, b) if of(b) == 0 => of(a),
            Node::If {
                test,
                then,
                otherwise,
                ..
            } if of(test) == 0 => of(then).max(of(otherwise)),
            ref node if node.operands().into_iter().all(|operand| of(operand) == 0) => 0,
            _ => NONLINEAR,
        };
        degrees.insert(id, degree.min(NONLINEAR));
    }
    degrees[&root] < NONLINEAR
}
