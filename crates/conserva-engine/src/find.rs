//! The searches for conservation laws and for symmetries.

mod certification;

use conserva_syntax::{Scheme, Source};
use conserva_verify::{
    Answer, Family, Findings, FoundSymmetries, Noether, Search, SpecialValues, Task,
};

use crate::load::formula;
use crate::{Engine, Error, SchemeFile};
use certification::Certification;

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
    /// The values of parameters at which it has more.
    pub special: SpecialValues,
    /// The names of the laws for which no certificate could be written. The checker has accepted all others.
    pub uncertified: Vec<String>,
}

/// The result of a search for symmetries.
#[derive(Clone, Debug)]
pub struct Symmetries {
    /// The scheme that was searched.
    pub scheme: Scheme,
    /// Its symmetries, and their laws.
    pub found: FoundSymmetries,
    /// The names of those for which no certificate could be written. The checker has accepted all others.
    pub uncertified: Vec<String>,
}

impl Symmetries {
    /// Whether every generator and every law that passed the numerical test was proved.
    pub fn is_complete(&self) -> bool {
        let mut laws = self.found.symmetries.iter().map(|it| &it.noether);
        self.found.unproved.is_empty() && !laws.any(|it| matches!(it, Some(Noether::Unproved(_))))
    }
}

impl FoundLaws {
    /// Whether every multiplier that passed the numerical test was proved.
    pub fn is_complete(&self) -> bool {
        self.findings.unproved.is_empty()
    }
}

impl Engine {
    /// Searches the one scheme of `file` that has equations for laws, at general and at special parameter values.
    pub fn find(&self, file: &SchemeFile, multipliers: &Multipliers) -> Result<FoundLaws, Error> {
        let scheme = searched(file)?;
        let search = multipliers.search(&scheme)?;
        let Answer::Found(mut findings) = self.search(file, &scheme, Task::Find(search.clone()))?
        else {
            return Err(Error::WrongAnswer);
        };
        let mut special = self.special_values(&scheme, search, &findings)?;
        let mut certification = Certification::new(self, &file.source);
        let rejected = certification.keep_laws(&scheme, &mut findings.laws)?;
        findings.unproved.extend(rejected);
        for value in &mut special.values {
            value.not_shown += certification
                .keep_laws(&value.scheme, &mut value.laws)?
                .len();
        }
        Ok(FoundLaws {
            scheme,
            findings,
            special,
            uncertified: certification.uncertified,
        })
    }

    /// Searches it for point symmetries whose components are polynomials of at most this degree.
    pub fn find_symmetries(&self, file: &SchemeFile, degree: u32) -> Result<Symmetries, Error> {
        let scheme = searched(file)?;
        let Answer::FoundSymmetries(mut found) =
            self.search(file, &scheme, Task::FindSymmetries(degree))?
        else {
            return Err(Error::WrongAnswer);
        };
        let mut certification = Certification::new(self, &file.source);
        certification.keep_symmetries(&scheme, &mut found)?;
        Ok(Symmetries {
            scheme,
            found,
            uncertified: certification.uncertified,
        })
    }

    fn search(&self, file: &SchemeFile, scheme: &Scheme, task: Task) -> Result<Answer, Error> {
        match self.ask_one(&file.source, scheme, task)? {
            Answer::GaveUp(reason) => Err(Error::SearchGivenUp(reason)),
            answer => Ok(answer),
        }
    }

    /// This is a task of its own, so that the general laws are kept if it passes a limit.
    fn special_values(
        &self,
        scheme: &Scheme,
        search: Search,
        general: &Findings,
    ) -> Result<SpecialValues, Error> {
        if scheme.params.is_empty() {
            return Ok(SpecialValues::default());
        }
        let task = Task::FindSpecialValues(search, general.laws.clone());
        match self.ask(&[(scheme, task)])?.pop() {
            Some(Answer::FoundSpecialValues(special)) => Ok(special),
            Some(Answer::GaveUp(reason)) => Ok(SpecialValues {
                values: Vec::new(),
                uncovered: (0..scheme.params.len())
                    .map(|it| (it, reason.clone()))
                    .collect(),
            }),
            _ => Err(Error::WrongAnswer),
        }
    }
}

fn searched(file: &SchemeFile) -> Result<Scheme, Error> {
    file.refuse_unknowns()?;
    Ok(file.clone().with_equations()?.single()?.clone())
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
