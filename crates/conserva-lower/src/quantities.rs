//! The quantities that generated code names: a scheme's `let` names and equations, and their derivatives.

use std::collections::BTreeSet;

use conserva_calculus::{Graph, GridValue, Id};
use conserva_syntax::{MAX_AXES, Offset, Scheme};

/// Names are no reason for a slow build, so the quantities end after about this many nodes.
const MAX_NODES: usize = 30_000;

/// A shift as the end of a name, such as `_p1_0` for `[1, 0]`.
pub fn shift_suffix(shifts: &[i32]) -> String {
    let part = |shift: &i32| match shift {
        0 => "_0".into(),
        1.. => format!("_p{shift}"),
        _ => format!("_m{}", shift.unsigned_abs()),
    };
    shifts.iter().map(part).collect()
}

/// The entries of an offset that the scheme's author writes.
fn written<'a>(scheme: &Scheme, offset: &'a Offset) -> &'a [i32] {
    &offset[usize::from(scheme.is_steady())..scheme.axes.len()]
}

/// A grid value as a name, such as `u_p1_0` for `u[1, 0]`, and `u_t_0_0` for `D(u, t)`.
pub fn value_name(scheme: &Scheme, value: GridValue) -> String {
    derivative_name(scheme, value.field, value.jet) + &shift_suffix(written(scheme, &value.shift))
}

/// A field that is differentiated so often along each axis. If that is the name of a field, it gets underscores.
pub fn derivative_name(scheme: &Scheme, field: usize, jet: [u8; MAX_AXES]) -> String {
    let mut name = scheme.fields[field].name.clone();
    for (axis, order) in scheme.axes.iter().zip(jet) {
        name += &format!("_{}", axis.name).repeat(order.into());
    }
    while jet != [0; MAX_AXES] && scheme.fields.iter().any(|it| it.name == name) {
        name.push('_');
    }
    name
}

/// Named expressions, within a budget of nodes.
pub(crate) struct Quantities {
    pub named: Vec<(String, Id)>,
    left: usize,
}

impl Quantities {
    /// The definitions at every shift at which they read no other grid values than the roots do. `rewrite` brings each
    /// to the form in which the roots hold it.
    pub fn new(graph: &mut Graph, roots: &[Id], rewrite: impl Fn(&mut Graph, Id) -> Id) -> Self {
        let (scheme, known) = (graph.scheme(), graph.grid_values(roots));
        let lets = Vec::from_iter((0..scheme.lets.len()).map(|it| graph.named_expression(it)));
        let values = lets.into_iter().chain(graph.residuals());
        let mut quantities = Quantities {
            named: Vec::new(),
            left: MAX_NODES,
        };
        for (definition, value) in scheme.lets.iter().chain(&scheme.equations).zip(values) {
            let value = rewrite(graph, value);
            for by in shifts_within(&graph.grid_values(&[value]), &known) {
                let suffix = match by == Offset::default() {
                    true => String::new(),
                    false => shift_suffix(written(&scheme, &by)),
                };
                let name = format!("{}{suffix}", definition.name);
                quantities.add(graph, name, value, |graph| graph.shift(value, by));
            }
        }
        quantities
    }

    /// Adds what `make` derives from `source`, unless the budget is spent.
    pub fn add(
        &mut self,
        graph: &mut Graph,
        name: String,
        source: Id,
        make: impl FnOnce(&mut Graph) -> Id,
    ) {
        if self.left > 0 {
            self.left = self.left.saturating_sub(graph.reachable(&[source]).len());
            self.named.push((name, make(graph)));
        }
    }

    /// Adds the derivative of each by those of its grid values that are `wanted`.
    pub fn differentiate(&mut self, graph: &mut Graph, wanted: impl Fn(&GridValue) -> bool) {
        let (scheme, first) = (graph.scheme(), self.named.len());
        for (name, root) in self.named.clone() {
            for value in graph.grid_values(&[root]).into_iter().filter(&wanted) {
                let name = format!("d{name}_d{}", value_name(&scheme, value));
                let leaf = graph.value(value);
                self.add(graph, name, root, |graph| graph.jacobian_entry(root, leaf));
            }
        }
        // A constant such as `1 / h` is better named by its factors.
        let mut derivatives = self.named.split_off(first);
        derivatives.retain(|(_, derivative)| !graph.grid_values(&[*derivative]).is_empty());
        self.named.extend(derivatives);
    }
}

/// The shifts that bring all `values` among the `known` ones, which are sorted. The shortest come first.
fn shifts_within(values: &[GridValue], known: &[GridValue]) -> Vec<Offset> {
    let Some(first) = values.first() else {
        return vec![Offset::default()];
    };
    let from_first =
        |it: &GridValue| std::array::from_fn(|axis| it.shift[axis] - first.shift[axis]);
    let fits = |by: &Offset| {
        let mut moved = values.iter().map(|value| value.moved(*by));
        moved.all(|value| known.binary_search(&value).is_ok())
    };
    let shifts = BTreeSet::from_iter(known.iter().map(from_first));
    let mut shifts = Vec::from_iter(shifts.into_iter().filter(fits));
    shifts.sort_by_key(|by| by.iter().map(|it| it.abs()).sum::<i32>());
    shifts
}
