//! Straight-line arithmetic on one point.

/// A list of operations. An operand is the position of an earlier one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    /// The operations.
    pub ops: Vec<Op>,
    /// The positions of the results.
    pub outputs: Vec<usize>,
}

/// A derivative of a defined function of one argument, which is the program's input.
#[derive(Clone, Debug, PartialEq)]
pub struct Body {
    /// The function.
    pub function: usize,
    /// How often it is differentiated.
    pub order: u8,
    /// Its value.
    pub program: Program,
}

/// One operation.
#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    /// An input of the stage.
    Input(usize),
    /// An entry of the table of constants.
    Constant(usize),
    /// A number.
    Number(f64),
    /// A function of one value.
    Unary(Unary, usize),
    /// A function of two values.
    Binary(Binary, usize, usize),
    /// The product of the first two operands, joined to the third with one rounding.
    Fused(Fused, [usize; 3]),
    /// Of `[left, right, then, otherwise]`: `then` where `left < right`, NaN where a side is NaN, else `otherwise`.
    SelectKeepingNan([usize; 4]),
    /// The same, but it gives `otherwise` where a side is NaN, which is faster.
    SelectIgnoringNan([usize; 4]),
    /// A call: the function, the order of its derivative by each argument, and the arguments.
    Call(usize, Vec<u8>, Vec<usize>),
    /// A divided difference: the function, how often each point is repeated, and the points.
    Divided(usize, [u8; 2], [usize; 2]),
}

/// A function of one value, named as in Rust.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Unary {
    Neg,
    Abs,
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
    Sinh,
    Cosh,
    Tanh,
    Atan,
    Asinh,
    Erf,
}

/// A function of two values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    AtLeast,
    AtMost,
}

/// How a product `p` is joined to a value `c`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fused {
    /// `p + c`.
    Add,
    /// `p - c`.
    Sub,
    /// `c - p`.
    SubFrom,
}

impl Op {
    /// The positions of its operands.
    pub fn operands(&self) -> Vec<usize> {
        self.clone()
            .operands_mut()
            .into_iter()
            .map(|operand| *operand)
            .collect()
    }

    /// The same, to be changed.
    pub fn operands_mut(&mut self) -> Vec<&mut usize> {
        match self {
            Op::Input(_) | Op::Constant(_) | Op::Number(_) => Vec::new(),
            Op::Unary(_, a) => vec![a],
            Op::Binary(_, a, b) => vec![a, b],
            Op::Fused(_, operands) => operands.iter_mut().collect(),
            Op::SelectKeepingNan(operands) | Op::SelectIgnoringNan(operands) => {
                operands.iter_mut().collect()
            }
            Op::Call(_, _, args) => args.iter_mut().collect(),
            Op::Divided(_, _, points) => points.iter_mut().collect(),
        }
    }

    /// Whether it names a value instead of computing one.
    pub fn is_leaf(&self) -> bool {
        matches!(self, Op::Input(_) | Op::Constant(_) | Op::Number(_))
    }
}
