//! A sheet in the making.

use std::collections::{HashMap, HashSet};

use conserva_calculus::{Graph, GridValue, Id, NodeMap};
use conserva_syntax::{Expr, ExprKind, Field, Operator, Scheme};

use super::functions::Functions;
use super::{Formula, Meaning, Part, Result, Role, Sheet, WrittenOut};

/// An auxiliary value of at most this many nodes, such as `-1 / h`, gets no name.
const MAX_UNNAMED: usize = 4;

/// In a value of more nodes than `LONG`, each repeated part of more than `REPEATED` gets a name.
const LONG: usize = 1_000;
const REPEATED: usize = 50;

/// In its graph every `let` and every residual is a leaf, and every function is arbitrary.
#[derive(Clone)]
pub(super) struct Derivation<'a> {
    scheme: &'a Scheme,
    /// The limit of each graph.
    nodes: usize,
    pub graph: Graph,
    pub sheet: Sheet,
    /// The field that stands for each equation's residual.
    pub residuals: Vec<usize>,
    /// The value of each field through which the chain rule passes.
    pub definitions: HashMap<usize, Id>,
    /// The time shift of each field's unknown layer, where it has one.
    pub layers: HashMap<usize, i32>,
    /// The symbol of each `let`.
    lets: Vec<Expr>,
    pub functions: Functions,
    /// The derivative of a name at the central node by a grid value.
    pub partials: HashMap<[GridValue; 2], Id>,
    /// The symbols of repeated parts.
    parts: NodeMap<Id>,
    taken: HashSet<String>,
}

impl<'a> Derivation<'a> {
    /// Knows the definitions of `scheme`.
    pub fn new(scheme: &'a Scheme, part: Part, nodes: usize) -> Self {
        let mut symbols = Scheme {
            lets: Vec::new(),
            assumptions: Vec::new(),
            equations: Vec::new(),
            ..scheme.without_claims()
        };
        (symbols.fields.iter_mut()).for_each(|field| field.equation = None);
        (symbols.functions.iter_mut()).for_each(|function| function.body = None);
        let mut this = Self {
            scheme,
            nodes,
            layers: HashMap::new(),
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
                is_steady: scheme.steady().is_some(),
                equations: Vec::new(),
                comparison: None,
                formulas: Vec::new(),
            },
        };
        this.learn();
        this
    }

    fn learn(&mut self) {
        let scheme = self.scheme;
        for equation in &scheme.equations {
            let field = self.add_field(equation.name.clone());
            self.residuals.push(field);
        }
        for definition in &scheme.lets {
            let value = self.in_symbols(&definition.expr);
            let node = self.node(value.clone());
            let symbol = self.add_symbol(definition.name.clone(), node);
            self.lets.push(symbol.clone());
            self.give(symbol, Meaning::Plain, value);
        }
        for (index, equation) in scheme.equations.iter().enumerate() {
            let mut value = self.in_symbols(&equation.expr);
            if let ExprKind::Sum(sides) = &mut value.kind {
                sides.retain(|side| side.expr != Expr::integer(0));
                if let Some(ExprKind::Sum(left)) = sides
                    .first()
                    .filter(|it| !it.negative)
                    .map(|it| it.expr.kind.clone())
                {
                    sides.splice(..1, left);
                }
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
            let node = self.node(value.clone());
            self.definitions.insert(field, node);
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
        Graph::with_limit(self.scheme, self.nodes).write_out_variations(&mut expr);
        expr.clear_spans();
        rename(&mut expr, self);
        expr
    }

    /// The node of an expression of the scheme.
    pub fn flatten(&mut self, expr: &Expr) -> Id {
        self.node(self.in_symbols(expr))
    }

    /// `D` acts branch by branch, as every derivative here does. The graph would add tests for each switch.
    fn node(&mut self, mut expr: Expr) -> Id {
        fn differentiate(graph: &mut Graph, expr: &mut Expr) {
            expr.for_each_child_mut(|child| differentiate(graph, child));
            if let ExprKind::Along(Operator::D, operand, axis) = &expr.kind {
                let operand = graph.flatten(operand);
                if graph.has_branches(operand) {
                    let derivative = graph.formal_derivative(operand, *axis);
                    *expr = graph.to_expr(derivative);
                }
            }
        }
        differentiate(&mut self.graph, &mut expr);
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

    /// The first of some stems that no name has before a number, or else the last.
    pub fn stem<const N: usize>(&self, stems: [&'static str; N]) -> &'static str {
        let is_taken = |stem: &str| {
            let mut endings = self.taken.iter().filter_map(|name| name.strip_prefix(stem));
            endings.any(|ending| ending.parse::<usize>().is_ok())
        };
        stems
            .into_iter()
            .find(|stem| !is_taken(stem))
            .unwrap_or(stems[N - 1])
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

    /// The sheet of the scheme's own definitions.
    pub fn into_residuals(mut self) -> Sheet {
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
        self.titled("residuals")
    }

    /// The sheet as it stands.
    pub fn titled(self, title: &str) -> Sheet {
        Sheet {
            title: title.to_owned(),
            ..self.sheet
        }
    }

    /// The sheet, if it passes the check of the pairs of nodes that are `expected` to be equal.
    pub fn checked(
        self,
        title: &str,
        expected: impl FnOnce(&mut WrittenOut) -> Vec<[Id; 2]>,
    ) -> Result<Sheet> {
        self.graph.check()?;
        let mut written_out = WrittenOut::new(self.scheme, &self.sheet, self.nodes);
        let pairs = expected(&mut written_out);
        written_out.confirm(&pairs)?;
        Ok(self.titled(title))
    }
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
