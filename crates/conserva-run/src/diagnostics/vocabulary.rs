//! The names that a diagnostic may use: the scheme's, the case's numbers and functions, and earlier diagnostics.

use conserva_calculus::{Graph, GridValue, Id, Node};
use conserva_syntax::{Assumption, Definition, Expr, ExprKind, Field, Scheme, Span};
use num_rational::BigRational;

use super::Solution;
use crate::input::formula::read_formula;
use crate::{Description, Entry, Points, Result, Scope, SpaceGrid};

pub(super) struct Vocabulary {
    /// Its fields are the simulation's profiles and then the derived ones. The totals are its last parameters.
    scheme: Scheme,
    /// How many fields the model's own scheme has. Only those have layers at other times.
    pub stepped: usize,
    /// How many fields a method has added as their rates.
    rates: usize,
    pub totals: usize,
    steady: bool,
    pub scope: Scope,
    grids: Vec<SpaceGrid>,
}

/// A formula with the case's numbers put in. The steps stay, since they tell difference quotients from other terms.
pub(super) struct Parsed {
    pub graph: Graph,
    pub root: Id,
    /// Whether it has no shift, no operator and no name of the scheme that could hold one.
    pub is_pointwise: bool,
}

impl Vocabulary {
    pub fn new(description: &Description, solution: &Solution) -> Self {
        let scope = solution.settings.scope.clone();
        let bare = || Scheme {
            axes: description.axes().cloned().collect(),
            ..Scheme::default()
        };
        let mut scheme = description.names.clone().unwrap_or_else(bare);
        scope.complete(&mut scheme);
        let mut names = Self {
            stepped: scheme.fields.len(),
            rates: description
                .method
                .map_or(0, |_| solution.fields.len() - scheme.fields.len()),
            totals: 0,
            steady: description.steady,
            grids: solution.settings.axes.clone(),
            scheme,
            scope,
        };
        for name in names.scope.names().map(str::to_owned).collect::<Vec<_>>() {
            let scheme = &names.scheme;
            let is_known = scheme.params.iter().any(|it| it.name == name)
                || scheme.axes.iter().any(|it| it.step == name)
                || scheme.fields.iter().any(|it| it.name == name);
            if !is_known {
                names.hide(&name);
                names.scheme.add_param(&name);
            }
        }
        for profile in &solution.fields[names.stepped..] {
            names.add_profile(&profile.name, &profile.axes);
        }
        names
    }

    /// A name of the case wins over one of the scheme.
    fn hide(&mut self, name: &str) {
        let scheme = &mut self.scheme;
        let definitions = scheme.lets.iter_mut().chain(&mut scheme.equations);
        let names = definitions.map(|it| &mut it.name);
        let names = names.chain(scheme.params.iter_mut().map(|it| &mut it.name));
        let names = names.chain(scheme.axes.iter_mut().map(|it| &mut it.step));
        names
            .filter(|it| *it == name)
            .for_each(|it| it.insert(0, HIDDEN));
    }

    pub fn add_profile(&mut self, name: &str, points: &[Points]) {
        self.hide(name);
        let offset = |(grid, own): (&SpaceGrid, &Points)| {
            let parts = ((own.first - grid.start) / own.step * 720.0).round() as i64;
            BigRational::new(parts.into(), 720.into())
        };
        let time = (!self.steady).then(BigRational::default);
        self.scheme.fields.push(Field {
            name: name.to_owned(),
            span: Span::default(),
            doc: String::new(),
            at: (time
                .into_iter()
                .chain(self.grids.iter().zip(points).map(offset)))
            .collect(),
            equation: None,
        });
    }

    pub fn add_total(&mut self, name: &str) {
        self.hide(name);
        self.scheme.add_param(name);
        self.totals += 1;
    }

    pub fn formula(&self, entry: &Entry<'_>) -> Result<Parsed> {
        self.parsed(
            entry,
            read_formula(entry, |text| self.scheme.parse_expr(text))?,
        )
    }

    /// The formula that is 1 where a condition holds, and 0 elsewhere.
    pub fn condition(&self, entry: &Entry<'_>) -> Result<Parsed> {
        entry
            .text()
            .map_err(|_| entry.expected("a condition in quotes, such as \"u < 1/2\""))?;
        let guarded = |then: Expr, it: Assumption| {
            Expr::from(ExprKind::If {
                left: Box::new(it.left),
                comparison: it.comparison,
                right: Box::new(it.right),
                then: Box::new(then),
                otherwise: Box::new(Expr::integer(0)),
            })
        };
        let expr = read_formula(entry, |text| {
            let comparisons = self.scheme.parse_condition(text)?.into_iter();
            Ok(comparisons.fold(Expr::integer(1), guarded))
        })?;
        self.parsed(entry, expr)
    }

    fn parsed(&self, entry: &Entry<'_>, mut expr: Expr) -> Result<Parsed> {
        let (is_pointwise, mut scheme) = (is_pointwise(&mut expr), self.scheme.clone());
        scheme.lets.push(Definition {
            name: String::new(),
            span: Span::default(),
            expr,
        });
        let scheme = scheme.steady().filter(|_| self.steady).unwrap_or(scheme);
        let mut graph = Graph::new(&scheme);
        let root = graph.named_expression(scheme.lets.len() - 1);
        let number = |graph: &mut Graph, name: &str| {
            let value = self.scope.get(name.trim_start_matches(HIDDEN))?;
            Some(graph.number(BigRational::from_float(value)?))
        };
        let root = graph.rewrite(root, |graph, node| match *node {
            Node::Param(it) if it < scheme.params.len() - self.totals => {
                number(graph, &scheme.params[it].name)
            }
            Node::Value(value) if value.jet == [1, 0, 0, 0] => {
                let name = format!(
                    "{}_{}",
                    scheme.fields[value.field].name, scheme.axes[0].name
                );
                let mut rates = self.stepped..self.stepped + self.rates;
                let rate = rates.find(|it| scheme.fields[*it].name == name)?;
                Some(graph.value(GridValue::at(rate, value.shift)))
            }
            _ => None,
        });
        graph.check().map_err(|error| entry.error(error))?;
        Ok(Parsed {
            graph,
            root,
            is_pointwise,
        })
    }
}

/// No formula can spell a name that starts with this.
const HIDDEN: char = '(';

fn is_pointwise(expr: &mut Expr) -> bool {
    use ExprKind::*;
    let mut all = !matches!(
        expr.kind,
        Shift(..) | Along(..) | Let(_) | Equation(_) | Vary(..)
    );
    expr.for_each_child_mut(|child| all &= is_pointwise(child));
    all
}
