//! The search for conservation laws by the direct method.

use conserva_syntax::{Scheme, Source};
use conserva_verify::{Answer, Family, Findings, Search, Task};

use crate::load::formula;
use crate::{Engine, Error, SchemeFile};

/// The space of multipliers to search.
#[derive(Clone, Debug)]
pub enum Multipliers {
    /// The linear combinations of these formulas.
    Basis(Vec<Source>),
    /// Polynomials in grid values and coordinates.
    Family(Family),
}

/// The result of a search.
#[derive(Clone, Debug)]
pub struct FoundLaws {
    /// The scheme that was searched.
    pub scheme: Scheme,
    /// Its laws, and the multipliers that were left out.
    pub findings: Findings,
}

impl FoundLaws {
    /// Whether every multiplier that passed the numerical test was proved.
    pub fn is_complete(&self) -> bool {
        self.findings.unproved.is_empty()
    }
}

impl Engine {
    /// Searches the one scheme of `file` that has equations.
    pub fn find(&self, file: &SchemeFile, multipliers: &Multipliers) -> Result<FoundLaws, Error> {
        file.refuse_unknowns()?;
        let scheme = file.clone().with_equations()?.single()?.clone();
        match self.ask_one(
            &file.source,
            &scheme,
            Task::Find(multipliers.search(&scheme)?),
        )? {
            Answer::Found(findings) => Ok(FoundLaws { scheme, findings }),
            Answer::GaveUp(reason) => Err(Error::SearchGivenUp(reason)),
            _ => Err(Error::WrongAnswer),
        }
    }
}

impl Multipliers {
    fn search(&self, scheme: &Scheme) -> Result<Search, Error> {
        match self {
            Self::Basis(basis) if basis.is_empty() => Err(Error::EmptyBasis),
            Self::Basis(basis) => {
                let parse = |entry| formula(entry, |text| scheme.parse_expr(text));
                let basis: Result<_, _> = basis.iter().map(parse).collect();
                basis.map(Search::Basis)
            }
            Self::Family(family) => match &family.stencil {
                Some(ranges) if ranges.len() != scheme.axes.len() => Err(Error::StencilAxes(
                    scheme.axes.iter().map(|axis| axis.name.clone()).collect(),
                )),
                _ => Ok(Search::Family(family.clone())),
            },
        }
    }
}
