//! What a scheme's equations say about its start and its ends, beyond what they read.

/// The differential structure of a scheme. The default says nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Structure {
    /// How each field's equation treats the time.
    pub evolutions: Vec<Evolution>,
    /// The equations that may be dropped at an end in place of a held field's own.
    pub rivals: Vec<Rival>,
}

/// How an equation advances its field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Evolution {
    /// The order of the time derivative that it stands for, which is how many initial data the field needs.
    pub derivative: usize,
    /// Its order of accuracy in the time step, or 0 if that is not known.
    pub accuracy: usize,
}

/// Two fields whose equations the scheme does not assign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rival {
    /// The field that a boundary condition may hold.
    pub held: usize,
    /// The field whose equation could be dropped there instead.
    pub other: usize,
    /// How well that equation suits the held field.
    pub fit: Fit,
}

/// How an equation suits a held field, compared with the field's own equation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fit {
    /// It holds the field's highest difference in space, which the condition is meant to close.
    Better,
    /// Likewise, but the field's own equation is nonlinear in the other field, and may be singular at zero.
    BetterUnlessZero,
    /// Nothing tells them apart.
    Equal,
    /// It is only dropped where it cannot be evaluated. The field's own equation holds no difference of it.
    Worse,
}
