//! The values of one constant at which some columns have more dependencies than in general.

use conserva_calculus::{Arithmetic, Pencil, Residue, Tape, Univariate};
use fastrand::Rng;

use super::{Columns, SPARE_POINTS, run};
use crate::algebra::{Algebra, Fraction, Result, Stop};

/// The highest degree in the constant of the numerators and of their denominator.
const MAX_DEGREE: usize = 4;

/// The most columns, each counted once for every power of the constant. The work is the cube of this.
const MAX_WIDTH: usize = 1_300;

/// A value that depends on other constants is derived from the determinant of at most so many columns.
const MAX_SUPPORT: usize = 12;

/// The draw at which the other constants are held.
const SEED: u64 = 1;

fn uncovered(reason: &str) -> Stop {
    Stop::Limit(reason.into())
}

impl Columns {
    /// Those values of the generator `variable` that are rational functions of the other constants. `None` stands for
    /// one whose formula was not found.
    pub fn special_values(
        &mut self,
        algebra: &mut Algebra,
        variable: usize,
    ) -> Result<Vec<Option<Fraction>>> {
        let mut rng = Rng::with_seed(!SEED);
        let point = self.point(algebra, 0, SEED, &mut rng)?;
        let other = self.point(algebra, 0, SEED, &mut rng)?;
        let forms = [&point, &other].map(|it| self.dependence(algebra, it, variable));
        let (degree, denominator) = match forms {
            [Some([above, below]), Some([_, same])] if below == same => (above.degree(), below),
            _ => return Err(uncovered("the scheme is no polynomial of low degree in it")),
        };
        if degree == 0 {
            return Ok(Vec::new());
        }
        if self.forms.len() * (degree + 1) > MAX_WIDTH {
            return Err(uncovered("the family is too large for that"));
        }
        let pencil = self.pencil(algebra, variable, degree, &denominator)?;
        let general = self.forms.len() - pencil.rank();
        let steps = pencil.critical_values();
        let mut found = Vec::new();
        for step in steps.ok_or_else(|| uncovered("it has too many candidates"))? {
            if denominator.at(step) == Residue::ZERO {
                continue;
            }
            let mut special = point.clone();
            special[variable] = point[variable].plus(step);
            let dependencies = self.dependencies_with(algebra, SEED, |it| {
                it[variable] = special[variable];
            })?;
            if dependencies.len() > general {
                found.push(self.formula(algebra, variable, &special, &dependencies)?);
            }
        }
        Ok(found)
    }

    /// The entries at a point, with one generator raised by 0, 1, 2 and so on.
    fn along(
        &mut self,
        algebra: &Algebra,
        point: &[Residue],
        variable: usize,
        count: usize,
    ) -> Vec<Vec<Residue>> {
        let mut point = point.to_vec();
        let mut next = || {
            let values = run(&mut self.tape, algebra, &point);
            point[variable] = point[variable].plus(Residue::ONE);
            values
        };
        (0..count).map(|_| next()).collect()
    }

    /// A combination of all entries as a fraction in that rise.
    fn dependence(
        &mut self,
        algebra: &Algebra,
        point: &[Residue],
        variable: usize,
    ) -> Option<[Univariate; 2]> {
        let combined = |entries: Vec<Residue>| {
            let base = Residue::new(0x9e37_79b9);
            (entries.into_iter()).fold(Residue::ZERO, |sum, it| sum.times(base).plus(it))
        };
        let entries = self.along(algebra, point, variable, 2 * MAX_DEGREE + 4);
        let values = Vec::from_iter(entries.into_iter().map(combined));
        Univariate::fraction_through(&values).filter(|_| !values.contains(&Residue::NONE))
    }

    /// Enough rows, as polynomials in the rise of a generator.
    fn pencil(
        &mut self,
        algebra: &Algebra,
        variable: usize,
        degree: usize,
        denominator: &Univariate,
    ) -> Result<Pencil> {
        let (height, mut rng) = (self.height(), Rng::with_seed(SEED));
        let mut pencil = Pencil::new(self.forms.len(), degree);
        for pattern in 0..self.patterns.len() {
            let mut idle = 0;
            while idle < SPARE_POINTS {
                let (point, rank) = (self.point(algebra, pattern, SEED, &mut rng)?, pencil.rank());
                let values = self.along(algebra, &point, variable, degree + 1);
                for entry in 0..height {
                    let cleared = values.iter().zip(0..).map(|(values, rise)| {
                        let factor = denominator.at(Residue::new(rise));
                        let row = values.iter().skip(entry).step_by(height);
                        Vec::from_iter(row.map(|it| it.times(factor)))
                    });
                    pencil.add(&Vec::from_iter(cleared));
                }
                idle = if pencil.rank() > rank { 0 } else { idle + 1 };
            }
        }
        Ok(pencil)
    }

    /// The value of a generator at a `special` point, as a formula. Unless it is a number, it is a root of the
    /// determinant of the columns of a dependency there.
    fn formula(
        &mut self,
        algebra: &mut Algebra,
        variable: usize,
        special: &[Residue],
        dependencies: &[Vec<Residue>],
    ) -> Result<Option<Fraction>> {
        if let Some(number) = special[variable].small_fraction() {
            return Ok(Some(Fraction::from(&number)));
        }
        let general = self.repeated(algebra)?;
        let supports = dependencies.iter().map(|it| super::support(it));
        let new = supports.filter(|it| it.last().is_some_and(|last| !general.contains(last)));
        let Some(support) = new
            .min_by_key(Vec::len)
            .filter(|it| it.len() <= MAX_SUPPORT)
        else {
            return Ok(None);
        };
        let square = self
            .samples(algebra, &support, false)?
            .into_iter()
            .map(|column| {
                let mut rng = Rng::with_seed(SEED);
                let mut mixed = |_| {
                    let terms = column.iter().map(|it| it * Fraction::from(rng.i64(-9..10)));
                    terms.fold(Fraction::from(0), |sum, term| sum + term)
                };
                Vec::from_iter((0..support.len()).map(&mut mixed))
            });
        let determinant = Fraction::determinant(&Vec::from_iter(square));
        for (factor, _) in algebra.factor_powers(&determinant) {
            if factor.degree(variable) == 1 {
                let slope = Fraction::from(factor.leading_in(variable));
                let root = Fraction::variable(variable) - Fraction::from(factor) / slope;
                let node = algebra.node_of(&root);
                let form = algebra.rational_forms(&[node])?;
                let mut tape = Tape::new(&mut algebra.graph, &form);
                if run(&mut tape, algebra, special) == [special[variable]] {
                    return Ok(Some(root));
                }
            }
        }
        Ok(None)
    }
}
