//! The words of which atoms are made, and the reading of expressions in them.

use conserva_calculus::{Arithmetic, Graph, Id, Node, NodeMap, Region, Residue, unit_offset};
use conserva_syntax::{Divergence, Expr, ExprKind, MAX_AXES, Operator};
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::sum::MAX_ORDER;
use super::{Atom, Direction, LeftSide, Product, Sum};
use crate::notation::mentions_equation;

/// A bracket stays closed if the product would otherwise have more terms than this.
const MAX_OPENED: usize = 64;

/// A sum of more terms than this is a word of its own.
const MAX_TERMS: usize = 1_000;

/// A number that the user wrote is a word if its numerator or its denominator has more binary digits than this. Its
/// products could otherwise pass the size at which a residue tells a fraction.
const MAX_BITS: u64 = 10;

/// A field, constant, coordinate, `let` name, function or bracket.
pub struct Word {
    /// It alone, where it was first written.
    pub atom: Atom,
    pub node: Id,
    pub stencil: Region,
    /// What it stands for, in earlier words.
    pub definition: Option<Sum>,
    /// The ways in which it, or a difference or an average of it, was written.
    pub spellings: Vec<(Atom, Expr)>,
}

/// The words of one scheme. Expressions that differ by a shift are one word.
#[derive(Default)]
pub struct Vocabulary {
    pub words: Vec<Word>,
    pub axes: usize,
    /// By the nodes whose stencils begin at the origin.
    known: NodeMap<Atom>,
    lets: Vec<Sum>,
    equations: Vec<Option<Sum>>,
    reads_equation: Vec<bool>,
    reads_left_side: bool,
}

impl Vocabulary {
    /// The steps, parameters, coordinates, fields and `let` names of the graph's scheme.
    pub fn new(graph: &mut Graph) -> Self {
        let scheme = graph.scheme();
        let mut own = Self {
            axes: scheme.axes.len(),
            equations: vec![None; scheme.equations.len()],
            ..Self::default()
        };
        let leaves = (0..own.axes)
            .map(ExprKind::Step)
            .chain((0..scheme.params.len()).map(ExprKind::Param))
            .chain((0..own.axes).map(ExprKind::Coordinate))
            .chain((0..scheme.fields.len()).map(ExprKind::Field));
        for leaf in leaves {
            own.word(graph, &leaf.into(), None);
        }
        for (index, definition) in scheme.lets.iter().enumerate() {
            let mut sum = own.read(graph, &definition.expr);
            let reads_equation = own.mentions_equation(&definition.expr);
            if !reads_equation {
                let name = ExprKind::Let(index).into();
                let atom = own.bracket(graph, &name, sum);
                own.spell(atom, &name);
                sum = atom.into();
            }
            own.lets.push(sum);
            own.reads_equation.push(reads_equation);
        }
        own
    }

    pub fn mentions_equation(&self, expr: &Expr) -> bool {
        mentions_equation(expr, &self.reads_equation)
    }

    pub fn is_step(&self, atom: &Atom) -> bool {
        atom.word < self.axes
    }

    /// What an atom stands for in earlier words, if its word has a definition.
    pub fn definition(&self, atom: Atom) -> Option<Sum> {
        let mut sum = self.words[atom.word]
            .definition
            .as_ref()?
            .shifted(atom.shift);
        for axis in 0..self.axes {
            for (operator, counts) in [
                (Operator::Dp, atom.differences),
                (Operator::Ap, atom.averages),
            ] {
                sum = (0..counts[axis]).fold(sum, |sum, _| sum.along(operator, axis));
            }
        }
        Some(sum)
    }

    /// The box of the points that an atom reads.
    pub fn stencil(&self, atom: &Atom) -> Region {
        let mut region = self.words[atom.word].stencil;
        for axis in 0..self.axes {
            region.low[axis] += atom.shift[axis];
            region.high[axis] += atom.shift[axis] + i32::from(atom.order(axis));
        }
        region
    }

    /// The box of the grid values that a product reads.
    pub fn region(&self, product: &Product) -> Option<Region> {
        let atoms = product.atoms().filter(|atom| atom.reads_fields);
        atoms.map(|atom| self.stencil(&atom)).reduce(Region::hull)
    }

    /// Whether a term of a density or a flux, once it is differenced, reads no grid value outside a box.
    pub fn fits(&self, product: &Product, direction: Direction, bounds: &Region) -> bool {
        self.region(product).is_none_or(|mut region| {
            region.low[direction.axis] -= i32::from(direction.operator == Operator::Dm);
            bounds.hull(region) == *bounds
        })
    }

    /// A left side with its brackets multiplied out.
    pub fn read_left_side(&mut self, graph: &mut Graph, divergence: &Divergence) -> LeftSide {
        let mut left = LeftSide::new();
        self.reads_left_side = true;
        for term in &divergence.terms {
            let (axis, factor) = (term.axis, self.read(graph, &term.factor));
            let operand = self.read(graph, &term.operand).times(&factor);
            let (operator, operand) = match term.operator {
                Operator::Dp => (Operator::Dm, operand.shifted(unit_offset(axis, 1))),
                Operator::D0 => (Operator::Dm, operand.along(Operator::Ap, axis)),
                operator => (operator, operand),
            };
            let direction = Direction { axis, operator };
            left.entry(direction).or_default().add(operand);
        }
        self.reads_left_side = false;
        left
    }

    /// An expression as it is written. Only the brackets around equations are multiplied out.
    pub fn read(&mut self, graph: &mut Graph, expr: &Expr) -> Sum {
        let sum = self
            .read_arithmetic(graph, expr)
            .filter(|sum| sum.len() <= MAX_TERMS);
        sum.unwrap_or_else(|| self.word(graph, expr, None).into())
    }

    /// `None` for an expression that can only be a word.
    fn read_arithmetic(&mut self, graph: &mut Graph, expr: &Expr) -> Option<Sum> {
        let one = || Sum::term(Product::default(), Residue::ONE);
        Some(match &expr.kind {
            ExprKind::Number(number) if self.is_coefficient(graph, number) => {
                Sum::term(Product::default(), Residue::number(number))
            }
            ExprKind::Let(index) => self.lets[*index].clone(),
            ExprKind::Equation(index) => {
                if self.equations[*index].is_none() {
                    let residual = &graph.scheme().equations[*index].expr;
                    self.equations[*index] = Some(self.read(graph, residual));
                }
                self.equations[*index].clone()?
            }
            ExprKind::Vary(lagrangian, field) => {
                let written = graph.written_variation(lagrangian, *field)?;
                self.read(graph, &written)
            }
            ExprKind::Neg(inner) => self.read(graph, inner).negated(),
            ExprKind::Shift(inner, by) => self.read(graph, inner).shifted(*by),
            ExprKind::Sum(terms) => Sum::from_iter(terms.iter().flat_map(|term| {
                let sum = self.read(graph, &term.expr);
                if term.negative { sum.negated() } else { sum }
            })),
            ExprKind::Product(factors) => factors.iter().try_fold(one(), |all, factor| {
                let exponent = if factor.divides { -1 } else { 1 };
                self.times_power(graph, all, &factor.expr, exponent)
            })?,
            ExprKind::Power(base, exponent) => {
                let exponent = graph.flatten(exponent);
                let whole = graph.as_number(exponent).filter(|it| it.is_integer())?;
                let small = whole.to_i8().filter(|it| it.unsigned_abs() <= MAX_ORDER)?;
                self.times_power(graph, one(), base, small.into())?
            }
            ExprKind::Along(operator, inner, axis) if *operator != Operator::D => {
                let mut sum = self.read(graph, inner);
                let is_linear = |term: (&Product, _)| term.0.linear_along(*axis).is_some();
                if !sum.as_term().is_some_and(is_linear) && !self.mentions_equation(inner) {
                    sum = self.bracket(graph, inner, sum).into();
                }
                sum.along(*operator, *axis)
            }
            _ => return None,
        })
    }

    /// Whether a number is computed with, and is no word.
    fn is_coefficient(&self, graph: &mut Graph, number: &BigRational) -> bool {
        let is_derived =
            self.reads_left_side && !self.known.contains_key(&graph.number(number.clone()));
        let is_short = number.numer().bits().max(number.denom().bits()) <= MAX_BITS;
        is_short
            || (is_derived && Residue::number(number).small_fraction().as_ref() == Some(number))
    }

    fn times_power(
        &mut self,
        graph: &mut Graph,
        all: Sum,
        base: &Expr,
        exponent: i32,
    ) -> Option<Sum> {
        let mut sum = self.read(graph, base);
        let opens = self.reads_left_side && all.len() * sum.len() <= MAX_OPENED;
        if exponent == 1 && (opens || self.mentions_equation(base)) {
            return Some(all.times(&sum));
        }
        if sum.as_term().is_none() {
            sum = self.bracket(graph, base, sum).into();
        }
        let (product, number) = sum.as_term()?;
        let power = Product::default().times(product, exponent);
        let is_low = |power: &(Atom, i32)| power.1.abs() <= i32::from(MAX_ORDER);
        (power.powers().iter().all(is_low)).then(|| all.scaled(&power, number.powi(exponent)))
    }

    /// One atom for an expression that was read as `sum`.
    pub fn bracket(&mut self, graph: &mut Graph, expr: &Expr, sum: Sum) -> Atom {
        let atom = sum.as_atom();
        atom.unwrap_or_else(|| self.word(graph, expr, Some(sum)))
    }

    fn word(&mut self, graph: &mut Graph, expr: &Expr, definition: Option<Sum>) -> Atom {
        let node = graph.flatten(expr);
        let (stencil, reads_fields) = (graph.stencil(&[node]), graph.reads_fields(node));
        let back = stencil.low.map(|steps| -steps);
        let at_origin = graph.shift(node, back);
        let atom = *self.known.entry(at_origin).or_insert_with(|| {
            let has_coordinate = |own: usize| {
                let is_own =
                    |it: &Node| matches!(*it, Node::Coordinate { axis, .. } if axis == own);
                graph.contains(&[node], is_own)
            };
            let varies: [bool; MAX_AXES] =
                std::array::from_fn(|axis| reads_fields || has_coordinate(axis));
            let atom = Atom {
                word: self.words.len(),
                varies,
                reads_fields,
                ..Atom::default()
            };
            self.words.push(Word {
                atom,
                node,
                stencil,
                definition,
                spellings: Vec::new(),
            });
            atom.shifted(back)
        });
        let atom = atom.shifted(stencil.low);
        self.spell(atom, expr);
        atom
    }

    fn spell(&mut self, atom: Atom, expr: &Expr) {
        let mut spelling = (atom, expr.clone());
        spelling.1.clear_spans();
        let known = &mut self.words[atom.word].spellings;
        if !known.contains(&spelling) {
            known.push(spelling);
        }
    }
}
