//! Designs: the prover proposes families of schemes, and each is read back from its text and checked.

use std::path::Path;
use std::slice;

use conserva_syntax::{Scheme, Source};
use conserva_verify::{Analysis, Answer, CheckedScheme, Decision, Design, Task, Verdict};

use crate::save::existing;
use crate::{AnalysisOptions, Engine, Error, Notice, Repairs, SchemeFile, save};

/// The schemes that meet the claims of a problem. `Display` gives them as a scheme file.
#[derive(Clone, Debug)]
pub struct Designed {
    /// The name of the problem.
    pub problem: String,
    /// The number of its unknowns, with the coefficients of `approx`.
    pub unknowns: usize,
    /// What narrowed the search, each as a clause.
    pub covered: Vec<String>,
    /// The real families, the largest first.
    pub families: Vec<Family>,
    /// Solutions of the conditions that do not count, each with the reason.
    pub left_out: Vec<(Design, String)>,
    /// Solutions of the conditions for which some claim was not proved, each with the reason.
    pub unproved: Vec<(Design, String)>,
    /// Why there may be further families.
    pub unsolved: Vec<String>,
}

/// A family whose claims all pass.
#[derive(Clone, Debug)]
pub struct Family {
    /// Its number, from 1.
    pub number: usize,
    /// The values of the unknowns.
    pub design: Design,
    /// Its scheme, as read from the text that is shown.
    pub checked: CheckedScheme,
    /// Its errors and stability, with the scheme in whose names they are, once [`Engine::analyze_families`] has run.
    pub analysis: Option<(Scheme, Analysis)>,
}

impl Designed {
    /// Whether the families are all that there are.
    pub fn is_complete(&self) -> bool {
        self.unproved.is_empty() && self.unsolved.is_empty()
    }

    /// Writes its text to a new file. One that exists may have been edited, so it is never replaced.
    pub fn write(&self, path: &Path) -> Result<(), Error> {
        let text = self.to_string();
        match path
            .is_file()
            .then(|| existing(path))
            .transpose()?
            .flatten()
        {
            Some(earlier) if earlier.text() == text => Ok(()),
            Some(earlier) if !earlier.text().is_empty() => {
                Err(Error::WouldReplace(path.to_owned()))
            }
            _ => save(path, text.as_bytes()),
        }
    }
}

impl SchemeFile {
    /// Keeps only the design problem called `name`, or else those that claim something.
    pub fn select_problem(mut self, name: Option<&str>) -> Result<Self, Error> {
        Self::keep_named(slice::from_mut(&mut self), name)?;
        self.schemes.retain(|it| it.first_unknown().is_some());
        if self.schemes.iter().any(|it| !it.claims.is_empty()) {
            self.schemes.retain(|it| !it.claims.is_empty());
        }
        match (self.schemes.is_empty(), name) {
            (false, _) => Ok(self),
            (_, Some(name)) => Err(Error::NoUnknowns(format!("`{name}`"))),
            (_, None) => Err(Error::NoUnknowns(self.source.name().to_owned())),
        }
    }
}

/// What becomes of a proposed family.
enum Judgement {
    Passes(Box<CheckedScheme>),
    LeftOut(String),
    Unproved(String),
}

impl Engine {
    /// Determines the unknowns of the one scheme of `file`.
    pub fn design(&self, file: &SchemeFile) -> Result<Designed, Error> {
        let problem = file.single()?;
        let found = match self.ask_one(&file.source, problem, Task::Design)? {
            Answer::Designed(found) => found,
            Answer::GaveUp(reason) => return Err(Error::SearchGivenUp(reason)),
            _ => return Err(Error::WrongAnswer),
        };
        let mut designed = Designed {
            problem: problem.name.clone(),
            unknowns: found.unknowns,
            covered: found.covered,
            families: Vec::new(),
            left_out: found.left_out,
            unproved: Vec::new(),
            unsolved: found.unsolved,
        };
        for mut design in found.families {
            let number = designed.families.len() + 1;
            design.scheme.name = format!("{}{number}", problem.name);
            match self.judge(&design)? {
                Judgement::Passes(checked) => designed.families.push(Family {
                    number,
                    design,
                    checked: *checked,
                    analysis: None,
                }),
                Judgement::LeftOut(reason) => designed.left_out.push((design, reason)),
                Judgement::Unproved(reason) => designed.unproved.push((design, reason)),
            }
        }
        Ok(designed)
    }

    fn judge(&self, design: &Design) -> Result<Judgement, Error> {
        let file = match self.parse(Source::new(
            &design.scheme.name,
            &design.scheme.show_block(),
        )) {
            Err(Error::Invalid(errors)) => {
                return Ok(Judgement::Unproved(errors.0[0].1[0].message.clone()));
            }
            file => file?,
        };
        let checked = match self.check(&file, Repairs::None) {
            Err(Error::Invalid(errors)) => {
                return Ok(Judgement::LeftOut(errors.0[0].1[0].message.clone()));
            }
            checked => checked?.schemes.remove(0),
        };
        for outcome in checked.outcomes() {
            let (name, verdict) = (&outcome.claim.name, outcome.verdict());
            match outcome.decision {
                Decision::Proved { trivial: true, .. } => {
                    return Ok(Judgement::LeftOut(format!(
                        "`{name}` holds without the equations"
                    )));
                }
                Decision::Refuted { reason, .. } | Decision::Undecided { reason, .. }
                    if !outcome.passes() =>
                {
                    // If it fails for a family as a whole, it may still hold for some members.
                    let is_final = verdict == Verdict::Refuted && design.free.is_empty();
                    let judgement = if is_final {
                        Judgement::LeftOut
                    } else {
                        Judgement::Unproved
                    };
                    return Ok(judgement(format!("`{name}` is {verdict}: {reason}")));
                }
                _ => {}
            }
        }
        Ok(Judgement::Passes(Box::new(checked)))
    }

    /// Analyses each family. A value in `options` may be that of an unknown which is free in only some.
    pub fn analyze_families(
        &self,
        designed: &mut Designed,
        options: &AnalysisOptions,
    ) -> Result<(), Error> {
        let free = Vec::from_iter(
            designed
                .families
                .iter()
                .flat_map(|it| it.design.free.clone()),
        );
        for family in &mut designed.families {
            let scheme = family.checked.scheme();
            if scheme.equations.is_empty() {
                continue;
            }
            let mut options = options.clone();
            (options.values)
                .retain(|(name, _)| family.design.free.contains(name) || !free.contains(name));
            let source = Source::new(&scheme.name, &scheme.show_block());
            let mut analyses = self.analyze(
                &SchemeFile {
                    source,
                    schemes: vec![scheme.clone()],
                },
                &options,
            )?;
            for (name, reason) in analyses.given_up {
                (self.worker.notify)(Notice::Unfinished(format!(
                    "the analysis of `{name}` was given up: {reason}"
                )));
            }
            family.analysis = analyses.schemes.pop();
        }
        Ok(())
    }
}
