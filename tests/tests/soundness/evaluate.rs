//! The meaning of an expression, by direct recursion over what the user wrote.
//!
//! Nothing here simplifies, expands or shares code with the prover.

use conserva_syntax::{
    Assumption, Comparison, Divergence, Expr, ExprKind, Offset, Operator, Scheme,
};

use crate::jet::{Jet, Value};
use crate::number::{Fault, Number};
use crate::point::{ORIGIN, Point};

/// What an infinitesimal varies.
#[derive(Clone, Copy)]
enum Direction {
    Axis(usize),
    /// One field's value at the origin.
    Field(usize),
    Argument,
}

/// A place on the grid at one point of values.
#[derive(Clone)]
pub struct Place<'a> {
    scheme: &'a Scheme,
    point: &'a Point,
    shift: Offset,
    infinitesimals: Vec<Direction>,
    arguments: Vec<Jet>,
    /// Whether each equation counts as zero.
    on_solutions: bool,
}

impl<'a> Place<'a> {
    pub fn new(scheme: &'a Scheme, point: &'a Point) -> Self {
        Self {
            scheme,
            point,
            shift: ORIGIN,
            infinitesimals: Vec::new(),
            arguments: Vec::new(),
            on_solutions: false,
        }
    }

    pub fn with_equations_as_zero(self) -> Self {
        Self {
            on_solutions: true,
            ..self
        }
    }

    pub fn moved(&self, by: Offset) -> Self {
        Self {
            shift: std::array::from_fn(|axis| self.shift[axis] + by[axis]),
            ..self.clone()
        }
    }

    pub fn value(&self, expr: &Expr) -> Value {
        let scheme = self.scheme;
        match &expr.kind {
            ExprKind::Number(value) => {
                let number =
                    Number::from_digits(&value.numer().to_string(), &value.denom().to_string());
                number.map(Jet::Plain).ok_or(Fault::Unsure)
            }
            ExprKind::Vary(..) | ExprKind::Approx(..) => Err(Fault::Unsure),
            ExprKind::Pi => Ok(Jet::Plain(Number::near(std::f64::consts::PI, 0.0))),
            ExprKind::Coordinate(axis) => Ok(self.coordinate(*axis)),
            ExprKind::Step(axis) => Ok(self.step(*axis)),
            ExprKind::Param(index) => Ok(Jet::Plain(
                self.point.constant(&scheme.params[*index].name, false),
            )),
            ExprKind::Field(index) => self.field(*index, ORIGIN, self.infinitesimals.len()),
            ExprKind::Let(index) => self.value(&scheme.lets[*index].expr),
            ExprKind::Equation(index) => {
                let residual = self.value(&scheme.equations[*index].expr)?;
                Ok(if self.on_solutions {
                    Jet::whole(0)
                } else {
                    residual
                })
            }
            ExprKind::Argument(index) => Ok(self.arguments[*index].clone()),
            ExprKind::Neg(inner) => Ok(self.value(inner)?.neg()),
            ExprKind::Sum(terms) => terms.iter().try_fold(Jet::whole(0), |sum, term| {
                let value = self.value(&term.expr)?;
                Ok(if term.negative {
                    sum.sub(&value)
                } else {
                    sum.add(&value)
                })
            }),
            ExprKind::Product(factors) => {
                factors.iter().try_fold(Jet::whole(1), |product, factor| {
                    let value = self.value(&factor.expr)?;
                    if factor.divides {
                        product.div(&value)
                    } else {
                        Ok(product.mul(&value))
                    }
                })
            }
            ExprKind::Power(base, exponent) if self.varies(exponent) => {
                self.value(base)?.real_power(&self.value(exponent)?)
            }
            ExprKind::Power(base, exponent) => self.value(base)?.power(&self.value(exponent)?),
            ExprKind::Shift(inner, by) => self.moved(*by).value(inner),
            ExprKind::Along(operator, inner, axis) => self.along(*operator, inner, *axis),
            ExprKind::Call(function, argument) => self.value(argument)?.apply(*function),
            ExprKind::Min(a, b) | ExprKind::Max(a, b) => {
                let (a, b) = (self.value(a)?, self.value(b)?);
                let wants_least = matches!(expr.kind, ExprKind::Min(..));
                Ok(if a.sub(&b).sign()?.is_lt() == wants_least {
                    a
                } else {
                    b
                })
            }
            ExprKind::Apply {
                function,
                orders,
                args,
            } => {
                let args = args
                    .iter()
                    .map(|arg| self.value(arg))
                    .collect::<Result<_, _>>()?;
                self.call(*function, orders.clone(), args)
            }
            ExprKind::DivDiff(function, p, q) => {
                self.divided_difference(*function, self.value(p)?, self.value(q)?)
            }
            ExprKind::If {
                left,
                comparison,
                right,
                then,
                otherwise,
            } => self.value(if self.compare(left, *comparison, right)? {
                then
            } else {
                otherwise
            }),
        }
    }

    pub fn divergence(&self, divergence: &Divergence) -> Value {
        divergence
            .terms
            .iter()
            .try_fold(Jet::whole(0), |sum, term| {
                let difference = self.along(term.operator, &term.operand, term.axis)?;
                Ok(sum.add(&self.value(&term.factor)?.mul(&difference)))
            })
    }

    pub fn meets(&self, assumption: &Assumption) -> Result<bool, Fault> {
        self.compare(&assumption.left, assumption.comparison, &assumption.right)
    }

    /// The derivative by one field's value at the origin.
    pub fn sensitivity(&self, expr: &Expr, field: usize) -> Value {
        let (varied, level) = self.varied(Direction::Field(field));
        Ok(varied.value(expr)?.split(level).1)
    }

    /// Whether it reads anything but numbers. Such an exponent is never taken as whole, whatever its value.
    fn varies(&self, expr: &Expr) -> bool {
        let mut varies = match expr.kind {
            ExprKind::Let(index) => self.varies(&self.scheme.lets[index].expr),
            ExprKind::Param(_)
            | ExprKind::Field(_)
            | ExprKind::Coordinate(_)
            | ExprKind::Step(_) => true,
            _ => false,
        };
        expr.for_each_child(&mut |child| varies |= self.varies(child));
        varies
    }

    fn compare(&self, left: &Expr, comparison: Comparison, right: &Expr) -> Result<bool, Fault> {
        let sign = self.value(left)?.sub(&self.value(right)?).sign()?;
        Ok(match comparison {
            Comparison::Less => sign.is_lt(),
            Comparison::LessEqual => sign.is_le(),
            Comparison::Greater => sign.is_gt(),
            Comparison::GreaterEqual => sign.is_ge(),
            Comparison::NotEqual => sign.is_ne(),
        })
    }

    fn varied(&self, direction: Direction) -> (Self, usize) {
        let mut place = self.clone();
        place.infinitesimals.push(direction);
        (place, self.infinitesimals.len())
    }

    fn step(&self, axis: usize) -> Jet {
        Jet::Plain(self.point.constant(&self.scheme.axes[axis].step, true))
    }

    fn coordinate(&self, axis: usize) -> Jet {
        let origin = Jet::Plain(self.point.constant(&self.scheme.axes[axis].name, false));
        let value = origin.add(&self.step(axis).mul(&Jet::whole(self.shift[axis].into())));
        self.infinitesimals
            .iter()
            .enumerate()
            .fold(value, |value, (level, direction)| match direction {
                Direction::Axis(along) if *along == axis => Jet::dual(level, value, Jet::whole(1)),
                _ => value,
            })
    }

    /// A derivative of a field, with its dependence on the first `levels` infinitesimals.
    fn field(&self, index: usize, orders: Offset, levels: usize) -> Value {
        let Some(level) = levels.checked_sub(1) else {
            let key = (self.scheme.fields[index].name.clone(), self.shift, orders);
            return self.point.grid_value(key).map(Jet::Plain);
        };
        let value = self.field(index, orders, level)?;
        Ok(match self.infinitesimals[level] {
            Direction::Axis(axis) => {
                let mut higher = orders;
                higher[axis] += 1;
                Jet::dual(level, value, self.field(index, higher, level)?)
            }
            Direction::Field(varied) if (varied, self.shift, orders) == (index, ORIGIN, ORIGIN) => {
                Jet::dual(level, value, Jet::whole(1))
            }
            _ => value,
        })
    }

    fn along(&self, operator: Operator, inner: &Expr, axis: usize) -> Value {
        let at = |steps| {
            self.moved(std::array::from_fn(
                |other| if other == axis { steps } else { 0 },
            ))
            .value(inner)
        };
        let (step, two) = (self.step(axis), Jet::whole(2));
        match operator {
            Operator::Dp => at(1)?.sub(&at(0)?).div(&step),
            Operator::Dm => at(0)?.sub(&at(-1)?).div(&step),
            Operator::D0 => at(1)?.sub(&at(-1)?).div(&step.mul(&two)),
            Operator::Ap => at(1)?.add(&at(0)?).div(&two),
            Operator::Am => at(0)?.add(&at(-1)?).div(&two),
            Operator::D => {
                let (varied, level) = self.varied(Direction::Axis(axis));
                Ok(varied.value(inner)?.split(level).1)
            }
        }
    }

    fn call(&self, function: usize, mut orders: Vec<u8>, mut arguments: Vec<Jet>) -> Value {
        let Some(index) = orders.iter().position(|order| *order > 0) else {
            return Self {
                arguments,
                ..self.clone()
            }
            .value(&self.point.bodies[function]);
        };
        let (varied, level) = self.varied(Direction::Argument);
        orders[index] -= 1;
        arguments[index] = Jet::dual(level, arguments[index].clone(), Jet::whole(1));
        Ok(varied.call(function, orders, arguments)?.split(level).1)
    }

    fn divided_difference(&self, function: usize, p: Jet, q: Jet) -> Value {
        let gap = p.sub(&q);
        if gap.sign()?.is_eq() {
            return self.call(function, vec![1], vec![p]);
        }
        self.call(function, vec![0], vec![p])?
            .sub(&self.call(function, vec![0], vec![q])?)
            .div(&gap)
    }
}
