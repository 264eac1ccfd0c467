//! Derivatives through the names of a sheet.

use std::collections::BTreeSet;

use conserva_calculus::{Graph, GridValue, Id, NodeMap};
use conserva_syntax::Offset;

use super::{Derivation, Meaning, Role};

impl Derivation<'_> {
    /// Adds the formula of a derivative. That of `F` by `u[0, -1]` is named `F_u_0m`.
    pub fn define_derivative(&mut self, [of, by]: [GridValue; 2], role: Role, value: Id) -> Id {
        let name = format!("{}_{}", self.spelt(of), self.spelt(by));
        let [of, by] = [of, by].map(|value| self.written(value));
        self.define(&name, Meaning::Derivative { of, by }, role, value)
    }

    /// A grid value as a name: the axis of each `D`, and a letter for each axis if it is not the central unknown.
    fn spelt(&self, value: GridValue) -> String {
        let axes = &self.sheet.symbols.axes;
        let mut name = self.field_name(value.field).to_owned();
        for (axis, order) in axes.iter().zip(value.jet) {
            name += &format!("_{}", axis.name).repeat(order.into());
        }
        let mut shift = value.shift;
        shift[0] -= self.layers.get(&value.field).unwrap_or(&0);
        if shift != Offset::default() {
            name.push('_');
            name.extend(shift[..axes.len()].iter().map(|&steps| match steps {
                0 => "0".to_owned(),
                1 => "p".to_owned(),
                -1 => "m".to_owned(),
                2.. => format!("{steps}p"),
                _ => format!("{}m", -steps),
            }));
        }
        name
    }

    /// The definition of a name at a point, if it has one.
    fn opened(&mut self, name: GridValue) -> Option<Id> {
        let mut value = *self.definitions.get(&name.field)?;
        for (axis, order) in name.jet.into_iter().enumerate() {
            for _ in 0..order {
                value = self.graph.formal_derivative(value, axis);
            }
        }
        Some(self.graph.shift(value, name.shift))
    }

    /// The grid values without a definition on which `root` depends, in ascending order.
    pub fn variables(&mut self, root: Id) -> Vec<GridValue> {
        let (mut pending, mut seen) = (self.graph.grid_values(&[root]), BTreeSet::new());
        while let Some(value) = pending.pop() {
            if seen.insert(value)
                && let Some(definition) = self.opened(value)
            {
                pending.extend(self.graph.grid_values(&[definition]));
            }
        }
        seen.retain(|value| !self.definitions.contains_key(&value.field));
        Vec::from_iter(seen)
    }

    /// The derivative of `root` by one of its [`Self::variables`].
    pub fn derivative(&mut self, root: Id, by: GridValue) -> Id {
        let mut rates = NodeMap::default();
        for value in self.graph.grid_values(&[root]) {
            rates.insert(self.graph.value(value), self.rate(value, by));
        }
        let rate = |_: &mut Graph, leaf| rates.get(&leaf).copied().unwrap_or(Id::ZERO);
        let derivative = self.graph.derive(root, rate);
        self.functions.work_out(&mut self.graph, derivative)
    }

    fn rate(&mut self, value: GridValue, by: GridValue) -> Id {
        if !self.definitions.contains_key(&value.field) {
            return if value == by { Id::ONE } else { Id::ZERO };
        }
        let pair = [value, by].map(|it| it.moved(value.shift.map(|steps| -steps)));
        if !self.partials.contains_key(&pair) {
            let partial = self.partial(pair);
            self.partials.insert(pair, partial);
        }
        self.graph.shift(self.partials[&pair], value.shift)
    }

    fn partial(&mut self, pair @ [of, by]: [GridValue; 2]) -> Id {
        let Some(definition) = self.opened(of) else {
            return Id::ZERO;
        };
        let derivative = self.derivative(definition, by);
        // The derivative of a root, an exponential or a quotient holds the name's own value.
        let own = [(definition, self.graph.value(of))];
        let derivative = match self.graph.reads_fields(definition) {
            true => self.graph.substitute(derivative, &own),
            false => derivative,
        };
        self.define_derivative(pair, Role::Auxiliary, derivative)
    }
}
