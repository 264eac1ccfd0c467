//! Verdicts on claims that leave nothing to be found. Whatever a search finds must pass one of these.

pub mod consistency;
pub mod continuity;
pub mod declarations;
pub mod exponents;
pub mod identity;
pub mod inequality;
pub mod law;
pub mod limit;
pub mod order;
pub mod proof;
mod regularity;

use conserva_syntax::Law;
use conserva_verify::{Decision, Witness};
use num_rational::BigRational;

/// What deciding a claim comes to.
pub enum Conclusion {
    Decided(Box<Decision>),
    /// Bad input: a multiplier needs this condition, which fails on every solution.
    SingularMultiplier(String),
}

impl From<Decision> for Conclusion {
    fn from(decision: Decision) -> Self {
        Conclusion::Decided(Box::new(decision))
    }
}

impl Conclusion {
    pub fn is_proved(&self) -> bool {
        matches!(self, Conclusion::Decided(verdict) if matches!(**verdict, Decision::Proved { .. }))
    }

    /// The conclusion, with these sides if it is a proof.
    pub fn with_law(self, law: Option<Law>) -> Self {
        let trivial = false;
        match self.is_proved() {
            true => Decision::Proved { law, trivial }.into(),
            false => self,
        }
    }

    /// The law, if it was proved and needs the equations.
    pub fn nontrivial_law(self) -> Option<Law> {
        match self {
            Conclusion::Decided(verdict) => match *verdict {
                Decision::Proved { law, trivial } => law.filter(|_| !trivial),
                _ => None,
            },
            Conclusion::SingularMultiplier(_) => None,
        }
    }
}

pub fn proved() -> Decision {
    Decision::Proved {
        law: None,
        trivial: false,
    }
}

pub fn refuted(reason: impl Into<String>, witness: Witness) -> Decision {
    Decision::Refuted {
        reason: reason.into(),
        witness: Some(witness),
        remainder: None,
    }
}

pub fn undecided(reason: impl Into<String>, hint: Option<String>) -> Decision {
    Decision::Undecided {
        reason: reason.into(),
        hint,
    }
}

/// The fraction with a small denominator that a float is, up to round-off.
pub fn simple_fraction(value: f64) -> Option<BigRational> {
    const MAX_DENOMINATOR: i64 = 720;
    (1..=MAX_DENOMINATOR).find_map(|denominator| {
        let scaled = value * denominator as f64;
        (scaled.abs() < 1e5 && (scaled - scaled.round()).abs() < 1e-7)
            .then(|| BigRational::new((scaled.round() as i64).into(), denominator.into()))
    })
}
