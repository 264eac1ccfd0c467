//! The boundary conditions that a user can set.

use std::fmt;
use std::sync::Arc;

use crate::grid::{Place, coordinates};

/// The condition on one field at one end of a line, or on one side of a box.
///
/// Values beyond the end follow from those inside, so the conditions suit any stencil, and enter the Jacobian exactly.
/// A given value or derivative is of second order. For a staggered field the end lies half a step beyond its last point.
#[derive(Clone, Default)]
pub struct Boundary {
    pub(crate) kind: Kind,
    pub(crate) data: Data,
    /// Further conditions at the same end, on higher derivatives.
    pub(crate) others: Vec<Boundary>,
}

/// The value or the derivative that a condition gives.
#[derive(Clone, Default)]
pub(crate) enum Data {
    #[default]
    Zero,
    Constant(f64),
    Uniform(Arc<dyn Fn(f64) -> f64 + Send + Sync>),
    Varying(Varying),
    Coupled(Coupled),
}

/// Takes the time, the place and the values of some fields, and writes its derivative by each of those.
type OfFields = dyn Fn(f64, Place, &[f64], &mut [f64]) -> f64 + Send + Sync;

/// A function of the solution at the end.
#[derive(Clone)]
pub(crate) struct Coupled {
    pub fields: Vec<String>,
    pub function: Arc<OfFields>,
    /// How many coordinates it takes.
    pub axes: usize,
}

/// A function of the time and of the place on a side.
#[derive(Clone)]
pub(crate) struct Varying {
    pub function: Arc<dyn Fn(f64, Place) -> f64 + Send + Sync>,
    /// How many coordinates it takes.
    pub axes: usize,
    /// Whether it is known not to depend on the time.
    pub steady: bool,
}

impl Varying {
    /// Its value at a place, or else at the nearest one `inside` the box: beyond a corner a formula such as `sqrt(x)`
    /// may have none.
    pub fn near(&self, time: f64, place: Place, inside: Place) -> f64 {
        match (self.function)(time, place) {
            value if value.is_finite() => value,
            _ => (self.function)(time, inside),
        }
    }
}

/// The conditions at one end are kept in this order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    #[default]
    Free,
    Dirichlet,
    Neumann,
    Fixed,
    /// Its datum is the speed.
    Radiation,
    /// It gives the second derivative.
    Second,
    Third,
    /// By a polynomial of this degree.
    Extrapolated(usize),
    /// What [`Boundary::on_second_derivative`] makes of any other condition than a value or a slope.
    Meaningless,
}

impl Boundary {
    /// No condition: the field's equation holds up to the end, and nothing may read the field beyond it.
    pub fn free() -> Self {
        Self::default()
    }

    /// The field has this value at the end.
    pub fn dirichlet(value: f64) -> Self {
        Self::constant(Kind::Dirichlet, value)
    }

    /// The field's value at the end is this function of time.
    pub fn dirichlet_with(value: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Kind::Dirichlet, Data::Uniform(Arc::new(value)))
    }

    /// The field's value on a side is this function of the time and the coordinates, such as `|t, [x, y]| t * y`.
    pub fn dirichlet_at<const N: usize>(
        value: impl Fn(f64, [f64; N]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self::varying(Kind::Dirichlet, value)
    }

    /// The field has this derivative at the end. At both ends it is taken along the axis, not outwards.
    pub fn neumann(derivative: f64) -> Self {
        Self::constant(Kind::Neumann, derivative)
    }

    /// The field's derivative at the end is this function of time.
    pub fn neumann_with(derivative: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Kind::Neumann, Data::Uniform(Arc::new(derivative)))
    }

    /// The field's derivative across a side is this function of the time and the coordinates.
    pub fn neumann_at<const N: usize>(
        derivative: impl Fn(f64, [f64; N]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self::varying(Kind::Neumann, derivative)
    }

    /// The field's value is a function of the time, the coordinates and other fields at that end. The function gives
    /// the value, and its derivative by each of those fields.
    pub fn dirichlet_of<const N: usize, const M: usize>(
        fields: [&str; M],
        value: impl Fn(f64, [f64; N], [f64; M]) -> (f64, [f64; M]) + Send + Sync + 'static,
    ) -> Self {
        Self::coupled(Kind::Dirichlet, fields, value)
    }

    /// Likewise for the field's derivative, which may read the field itself, as a Robin condition does.
    ///
    /// ```
    /// use conserva_solver::Boundary;
    /// let glowing = Boundary::neumann_of(["u"], |_t, [_s], [u]| (-u.powi(4), [-4.0 * u.powi(3)]));
    /// ```
    pub fn neumann_of<const N: usize, const M: usize>(
        fields: [&str; M],
        derivative: impl Fn(f64, [f64; N], [f64; M]) -> (f64, [f64; M]) + Send + Sync + 'static,
    ) -> Self {
        Self::coupled(Kind::Neumann, fields, derivative)
    }

    /// The same kind of condition, with a function of fields whose number is known only at run time.
    #[doc(hidden)]
    #[must_use]
    pub fn reading(
        mut self,
        fields: Vec<String>,
        function: impl Fn(f64, [f64; 3], &[f64], &mut [f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.data = Data::Coupled(Coupled {
            fields,
            function: Arc::new(function),
            axes: 3,
        });
        self
    }

    /// The same condition on the field's second derivative across the end. A Dirichlet condition then gives that
    /// derivative, and a Neumann condition the third. It is one of two at its end.
    #[must_use]
    pub fn on_second_derivative(mut self) -> Self {
        self.kind = match self.kinds() {
            (Kind::Dirichlet, None) => Kind::Second,
            (Kind::Neumann, None) => Kind::Third,
            _ => Kind::Meaningless,
        };
        self
    }

    /// Both conditions at one end, as an equation of fourth order needs.
    ///
    /// The pairs are a value with a slope, a second derivative or an extrapolation; a slope with a third derivative; and
    /// a second derivative with a third.
    ///
    /// ```
    /// use conserva_solver::Boundary;
    /// let clamped = Boundary::dirichlet(0.0).and(Boundary::neumann(0.0));
    /// ```
    #[must_use]
    pub fn and(self, other: Boundary) -> Self {
        let both = self.conditions().chain(other.conditions());
        let mut all = Vec::from_iter(both.filter(|it| it.kind != Kind::Free).map(Self::alone));
        all.sort_by_key(|it| it.kind);
        let mut all = all.into_iter();
        let first = all.next().unwrap_or_default();
        Boundary {
            others: all.collect(),
            ..first
        }
    }

    /// An outflow end: the field's equation holds up to it, and the values beyond it lie on the polynomial of this degree
    /// through the last points. The degree is at most 8.
    pub fn extrapolate(degree: usize) -> Self {
        Self::new(Kind::Extrapolated(degree), Data::Zero)
    }

    /// Waves of this speed leave through the end: Sommerfeld's condition `du/dt + speed * du/dn = 0` along the outward
    /// normal takes the place of the field's equation at its last point.
    pub fn radiation(speed: f64) -> Self {
        Self::constant(Kind::Radiation, speed)
    }

    /// The field is mirrored in the end, as a density is in a wall.
    pub fn even() -> Self {
        Self::neumann(0.0)
    }

    /// The field is mirrored with its sign changed, as a velocity is in a wall.
    pub fn odd() -> Self {
        Self::dirichlet(0.0)
    }

    /// The field's last point keeps its initial value.
    pub fn fixed() -> Self {
        Self::new(Kind::Fixed, Data::Zero)
    }

    /// Promises that its function does not depend on the time, so that it is sampled once.
    #[must_use]
    pub fn steady(mut self) -> Self {
        match &mut self.data {
            Data::Varying(varying) => varying.steady = true,
            Data::Uniform(value) => self.data = Data::Constant(value(0.0)),
            Data::Zero | Data::Constant(_) | Data::Coupled(_) => {}
        }
        self.others = self.others.into_iter().map(Self::steady).collect();
        self
    }

    /// Whether its data are known not to depend on the time.
    pub(crate) fn is_steady(&self) -> bool {
        !matches!(
            self.data,
            Data::Uniform(_) | Data::Coupled(_) | Data::Varying(Varying { steady: false, .. })
        )
    }

    fn new(kind: Kind, data: Data) -> Self {
        let others = Vec::new();
        Boundary { kind, data, others }
    }

    fn coupled<const N: usize, const M: usize>(
        kind: Kind,
        fields: [&str; M],
        function: impl Fn(f64, [f64; N], [f64; M]) -> (f64, [f64; M]) + Send + Sync + 'static,
    ) -> Self {
        let function = move |time, place, values: &[f64], derivatives: &mut [f64]| {
            let values = std::array::from_fn(|field| values[field]);
            let (value, own) = function(time, coordinates(place), values);
            derivatives.copy_from_slice(&own);
            value
        };
        let coupled = Coupled {
            fields: fields.map(String::from).into(),
            function: Arc::new(function),
            axes: N,
        };
        Self::new(kind, Data::Coupled(coupled))
    }

    /// Itself and the others at its end.
    pub(crate) fn conditions(&self) -> impl Iterator<Item = &Boundary> {
        std::iter::once(self).chain(&self.others)
    }

    /// A copy without the others.
    pub(crate) fn alone(&self) -> Self {
        Self::new(self.kind, self.data.clone())
    }

    /// Its kind, and that of the second condition at its end.
    pub(crate) fn kinds(&self) -> (Kind, Option<Kind>) {
        (self.kind, self.others.first().map(|it| it.kind))
    }

    /// The names of the fields that it reads.
    pub(crate) fn fields(&self) -> &[String] {
        match &self.data {
            Data::Coupled(coupled) => &coupled.fields,
            _ => &[],
        }
    }

    /// Whether it is one reflection at most, with data that do not read the solution.
    pub(crate) fn is_plain(&self) -> bool {
        self.kind <= Kind::Fixed && self.others.is_empty() && !matches!(self.data, Data::Coupled(_))
    }

    /// Whether it rules out adding a constant to its field, which has this name.
    pub(crate) fn anchors(&self, field: &str) -> bool {
        let mut read = self.conditions().flat_map(Self::fields);
        matches!(self.kind, Kind::Dirichlet | Kind::Fixed | Kind::Radiation)
            || read.any(|name| name == field)
    }

    fn constant(kind: Kind, value: f64) -> Self {
        match value {
            0.0 => Self::new(kind, Data::Zero),
            _ => Self::new(kind, Data::Constant(value)),
        }
    }

    fn varying<const N: usize>(
        kind: Kind,
        function: impl Fn(f64, [f64; N]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let varying = Varying {
            function: Arc::new(move |time, place| function(time, coordinates(place))),
            axes: N,
            steady: false,
        };
        Self::new(kind, Data::Varying(varying))
    }

    /// The same condition at the end of a line that has this coordinate.
    pub(crate) fn at_end(self, end: f64) -> Self {
        let Data::Varying(Varying {
            function, steady, ..
        }) = self.data.clone()
        else {
            return self;
        };
        let uniform = move |time| function(time, [end, 0.0, 0.0]);
        let own = Self::new(self.kind, Data::Uniform(Arc::new(uniform)));
        let Boundary { data, .. } = if steady { own.steady() } else { own };
        Boundary { data, ..self }
    }

    /// Whether it is known to give no data of its own: it is free, even or odd.
    pub(crate) fn is_homogeneous(&self) -> bool {
        matches!(self.data, Data::Zero) && self.kind != Kind::Fixed && self.is_plain()
    }

    /// What it gives all along its side; 0 if that varies.
    #[inline]
    pub(crate) fn value(&self, time: f64) -> f64 {
        match &self.data {
            Data::Constant(value) => *value,
            Data::Uniform(value) => value(time),
            Data::Zero | Data::Varying(_) | Data::Coupled(_) => 0.0,
        }
    }
}

impl fmt::Debug for Boundary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.kind.fmt(f)?;
        (self.others.iter()).try_for_each(|other| write!(f, " and {other:?}"))
    }
}
