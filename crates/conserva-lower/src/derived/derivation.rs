//! A sheet in the making: its names, and the chain rule through them.

use std::collections::{BTreeSet, HashMap, HashSet};

use conserva_calculus::{Graph, GridValue, Id, NodeMap, TooLarge};
use conserva_syntax::{Expr, ExprKind, Field, Offset, Scheme};

use super::functions::Functions;
use super::{Formula, Meaning, Part, Role, Sheet, is_steady};

/// An auxiliary value of at most this many nodes, such as `-1 / h`, gets no name.
const MAX_UNNAMED: usize = 4;

/// In a value of more nodes than `LONG`, each repeated part of more than `REPEATED` gets a name.
const LONG: usize = 1_000;
const REPEATED: usize = 50;

/// In its graph every `let` and every residual is a leaf, and every function is arbitrary.
#[derive(Clone)]
pub(super) struct Derivation {
    pub graph: Graph,
    pub sheet: Sheet,
    /// The field that stands for each equation's residual.
    pub residuals: Vec<usize>,
    /// The value of each field through which the chain rule passes.
    pub definitions: HashMap<usize, Id>,
    /// The symbol of each `let`.
    lets: Vec<Expr>,
    functions: Functions,
    /// The derivative of a name at the central node by a grid value.
    partials: HashMap<[GridValue; 2], Id>,
    /// The symbols of repeated parts.
    parts: NodeMap<Id>,
    taken: HashSet<String>,
}

impl Derivation {
    /// Knows the definitions of `scheme`.
    pub fn new(scheme: &Scheme, part: Part, nodes: usize) -> Self {
        let mut symbols = Scheme {
            lets: Vec::new(),
            assumptions: Vec::new(),
            equations: Vec::new(),
            ..scheme.without_claims()
        };
        (symbols.fields.iter_mut()).for_each(|field| field.equation = None);
        (symbols.functions.iter_mut()).for_each(|function| function.body = None);
        let mut this = Self {
            graph: Graph::with_limit(&symbols, nodes),
            residuals: Vec::new(),
            definitions: HashMap::new(),
            lets: Vec::new(),
            functions: Functions::default(),
            partials: HashMap::new(),
            parts: NodeMap::default(),
            taken: declared_names(scheme),
            sheet: Sheet {
                part,
                title: String::new(),
                symbols,
                is_steady: is_steady(scheme),
                equations: Vec::new(),
                formulas: Vec::new(),
            },
        };
        this.learn(scheme);
        this
    }

    fn learn(&mut self, scheme: &Scheme) {
        for equation in &scheme.equations {
            let field = self.add_field(equation.name.clone());
            self.residuals.push(field);
        }
        for definition in &scheme.lets {
            let value = self.in_symbols(&definition.expr);
            let node = self.graph.flatten(&value);
            let symbol = self.add_symbol(definition.name.clone(), node);
            self.lets.push(symbol.clone());
            self.give(symbol, Meaning::Plain, value);
        }
        for (index, equation) in scheme.equations.iter().enumerate() {
            let mut value = self.in_symbols(&equation.expr);
            if let ExprKind::Sum(sides) = &mut value.kind {
                sides.retain(|side| side.expr != Expr::integer(0));
            }
            let symbol = ExprKind::Field(self.residuals[index]).into();
            self.give(symbol, Meaning::Residual, value);
        }
        let functions = scheme.functions.iter();
        let bodies = functions.map(|it| it.body.as_ref().map(|body| self.in_symbols(body)));
        self.functions = Functions::new(bodies.collect());
    }

    fn give(&mut self, symbol: Expr, meaning: Meaning, value: Expr) {
        if let ExprKind::Field(field) = symbol.kind {
            self.definitions.insert(field, self.graph.flatten(&value));
        }
        self.sheet.formulas.push(Formula {
            symbol,
            meaning,
            role: Role::Given,
            value,
            is_raw: false,
        });
    }

    /// An expression of the scheme, in the symbols of the sheet.
    fn in_symbols(&self, expr: &Expr) -> Expr {
        fn rename(expr: &mut Expr, names: &Derivation) {
            match expr.kind {
                ExprKind::Let(index) => *expr = names.lets[index].clone(),
                ExprKind::Equation(index) => expr.kind = ExprKind::Field(names.residuals[index]),
                _ => expr.for_each_child_mut(|child| rename(child, names)),
            }
        }
        let mut expr = expr.clone();
        expr.clear_spans();
        rename(&mut expr, self);
        expr
    }

    /// The node of an expression of the scheme.
    pub fn flatten(&mut self, expr: &Expr) -> Id {
        let expr = self.in_symbols(expr);
        self.graph.flatten(&expr)
    }

    /// The expression of a grid value.
    pub fn written(&mut self, value: GridValue) -> Expr {
        let leaf = self.graph.value(value);
        self.graph.to_expr(leaf)
    }

    pub fn field_name(&self, field: usize) -> &str {
        &self.sheet.symbols.fields[field].name
    }

    /// A field without a definition. A name that is taken gets underscores appended.
    pub fn declare(&mut self, name: &str) -> usize {
        let name = self.unused(name);
        self.add_field(name)
    }

    fn unused(&mut self, name: &str) -> String {
        let mut name = name.to_owned();
        while !self.taken.insert(name.clone()) {
            name.push('_');
        }
        name
    }

    fn add_field(&mut self, name: String) -> usize {
        let Scheme { fields, axes, .. } = &mut self.sheet.symbols;
        fields.push(Field {
            name,
            span: Default::default(),
            doc: String::new(),
            at: vec![Default::default(); axes.len()],
            equation: None,
        });
        fields.len() - 1
    }

    /// A constant is a parameter, so that no shift is shown on it.
    fn add_symbol(&mut self, name: String, value: Id) -> Expr {
        Expr::from(match self.graph.region(&[value]) {
            Some(_) => ExprKind::Field(self.add_field(name)),
            None => ExprKind::Param(self.sheet.symbols.add_param(&name)),
        })
    }

    /// Adds a formula, and gives the node that stands for it.
    pub fn define(&mut self, name: &str, meaning: Meaning, role: Role, value: Id) -> Id {
        if role == Role::Auxiliary && self.graph.written_size(value) <= MAX_UNNAMED {
            return value;
        }
        let name = self.unused(name);
        let symbol = self.add_symbol(name, value);
        let node = self.graph.flatten(&symbol);
        self.assign(symbol, meaning, role, value);
        node
    }

    /// Adds the formula of a symbol.
    pub fn assign(&mut self, symbol: Expr, meaning: Meaning, role: Role, value: Id) {
        let value = self.without_repetition(value);
        self.sheet.formulas.push(Formula {
            symbol,
            meaning,
            role,
            value: self.graph.to_expr(value),
            is_raw: true,
        });
    }

    /// Written out, a graph can be exponentially long, unless its shared parts have names.
    fn without_repetition(&mut self, root: Id) -> Id {
        if self.graph.written_size(root) <= LONG {
            return root;
        }
        let (nodes, mut uses) = (self.graph.reachable(&[root]), NodeMap::<usize>::default());
        for id in &nodes {
            self.graph[*id].for_each_operand(|operand| *uses.entry(operand).or_default() += 1);
        }
        let mut short = NodeMap::default();
        for id in nodes {
            let node = self.graph[id].map(|operand| short[&operand]);
            let mut value = self.graph.insert(node);
            if uses.get(&id) > Some(&1) && self.graph.written_size(value) > REPEATED {
                value = self.part(value);
            }
            short.insert(id, value);
        }
        short[&root]
    }

    fn part(&mut self, value: Id) -> Id {
        if !self.parts.contains_key(&value) {
            let name = format!("w{}", self.parts.len() + 1);
            let symbol = self.define(&name, Meaning::Plain, Role::Auxiliary, value);
            self.parts.insert(value, symbol);
        }
        self.parts[&value]
    }

    /// Adds the formula of a derivative. That of `F` by `u[0, -1]` is named `F_u_0m`.
    pub fn define_derivative(&mut self, [of, by]: [GridValue; 2], role: Role, value: Id) -> Id {
        let name = format!("{}_{}", self.spelt(of), self.spelt(by));
        let [of, by] = [of, by].map(|value| self.written(value));
        self.define(&name, Meaning::Derivative { of, by }, role, value)
    }

    /// A grid value as a name: a letter for its shift along each axis, after the axis of each `D`.
    fn spelt(&self, value: GridValue) -> String {
        let axes = &self.sheet.symbols.axes;
        let mut name = self.field_name(value.field).to_owned();
        for (axis, order) in axes.iter().zip(value.jet) {
            name += &format!("_{}", axis.name).repeat(order.into());
        }
        if value.shift != Offset::default() {
            name.push('_');
            name.extend(value.shift[..axes.len()].iter().map(|&steps| match steps {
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
        let pair = [value, by].map(|it| moved(it, value.shift.map(|steps| -steps)));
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

    /// The sheet of the scheme's own definitions.
    pub fn as_written(mut self) -> Result<Sheet, TooLarge> {
        for formula in &mut self.sheet.formulas {
            formula.role = match formula.meaning {
                Meaning::Residual => Role::Result,
                _ => Role::Auxiliary,
            };
        }
        let functions = self.sheet.symbols.functions.iter_mut();
        for (function, body) in functions.zip(&self.functions.bodies) {
            function.body.clone_from(body);
        }
        self.finish("residuals")
    }

    pub fn finish(self, title: impl Into<String>) -> Result<Sheet, TooLarge> {
        self.graph.check()?;
        Ok(Sheet {
            title: title.into(),
            ..self.sheet
        })
    }
}

/// A grid value at another point.
pub(super) fn moved(value: GridValue, by: Offset) -> GridValue {
    let shift = std::array::from_fn(|axis| value.shift[axis] + by[axis]);
    GridValue { shift, ..value }
}

fn declared_names(scheme: &Scheme) -> HashSet<String> {
    let axes = scheme.axes.iter().flat_map(|axis| [&axis.name, &axis.step]);
    let definitions = scheme.lets.iter().chain(&scheme.equations);
    axes.chain(definitions.map(|it| &it.name))
        .chain(scheme.fields.iter().map(|it| &it.name))
        .chain(scheme.params.iter().map(|it| &it.name))
        .chain(scheme.functions.iter().map(|it| &it.name))
        .cloned()
        .collect()
}
