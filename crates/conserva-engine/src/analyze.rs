//! Stencils, continuum limits, orders and linear stability.

use conserva_syntax::{Expr, ExprKind, Scheme, Source};
use conserva_verify::{Analysis, AnalysisRequest, Answer, StepLimit, Task};

use crate::error::suggestion;
use crate::load::formula;
use crate::{Engine, Error, SchemeFile};

/// What to linearise about, and at which values. Any but the default needs a file with one scheme.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct AnalysisOptions {
    /// Fields by name, each with the formula of its background. New names in a formula are constants. A field that
    /// is not listed is a constant named after it, such as `u0`.
    pub about: Vec<(String, Source)>,
    /// Values of parameters, steps and constants by name. The rest take their defaults, or 1.
    pub values: Vec<(String, f64)>,
    /// Whether to sample the stable region.
    pub draws_region: bool,
}

/// The analyses of the schemes of a file.
#[derive(Clone, Debug, Default)]
pub struct Analyses {
    /// Each scheme with its analysis. The constants of the backgrounds are among its parameters.
    pub schemes: Vec<(Scheme, Analysis)>,
    /// The name of each scheme whose analysis was given up, with the reason.
    pub given_up: Vec<(String, String)>,
}

impl Analyses {
    /// Whether no analysis was given up, and no search for a step limit failed.
    pub fn is_complete(&self) -> bool {
        let mut stabilities = self.schemes.iter().flat_map(|(_, own)| &own.stability);
        self.given_up.is_empty()
            && !stabilities.any(|stability| matches!(stability.step_limit, StepLimit::NotFound(_)))
    }
}

impl Engine {
    /// Analyses each scheme of `file` that has equations.
    pub fn analyze(&self, file: &SchemeFile, options: &AnalysisOptions) -> Result<Analyses, Error> {
        file.refuse_unknowns()?;
        let file = file.clone().with_equations()?;
        if *options != AnalysisOptions::default() {
            file.single()?;
        }
        let mut analyses = Analyses::default();
        for mut scheme in file.schemes {
            let request = options.request(&mut scheme)?;
            match self.ask_one(&file.source, &scheme, Task::Analyze(request))? {
                Answer::Analyzed(analysis) => analyses.schemes.push((scheme, analysis)),
                Answer::GaveUp(reason) => analyses.given_up.push((scheme.name, reason)),
                _ => return Err(Error::WrongAnswer),
            }
        }
        Ok(analyses)
    }
}

impl AnalysisOptions {
    /// The constants of the backgrounds become parameters of `scheme`.
    fn request(&self, scheme: &mut Scheme) -> Result<AnalysisRequest, Error> {
        let fields: Vec<String> = scheme.fields.iter().map(|f| f.name.clone()).collect();
        let mut about: Vec<(usize, Expr)> = Vec::new();
        for (name, source) in self.about.iter().cloned() {
            let Some(field) = fields.iter().position(|field| *field == name) else {
                let hint = suggestion(&name, &fields, "");
                return Err(Error::UnknownField(name, hint));
            };
            if about.iter().any(|(earlier, _)| *earlier == field) {
                return Err(Error::TwoBackgrounds(name));
            }
            let background = formula(&source, |text| scheme.parse_expr_adding_params(text))?;
            if reads_fields(&background) {
                return Err(Error::FieldInBackground(source.text().to_owned()));
            }
            about.push((field, background));
        }
        let mut constants: Vec<String> = scheme.params.iter().map(|p| p.name.clone()).collect();
        constants.extend(scheme.axes.iter().map(|axis| axis.step.clone()));
        let is_constant = |field: &&String| self.about.iter().all(|(name, _)| name != *field);
        constants.extend(fields.iter().filter(is_constant).map(|f| format!("{f}0")));
        for (name, value) in self.values.iter().cloned() {
            if !constants.contains(&name) {
                let hint = suggestion(&name, &constants, "");
                return Err(Error::UnknownConstant(name, hint));
            }
            if !value.is_finite() {
                return Err(Error::NotFinite(name));
            }
            if value <= 0.0 && scheme.axes.iter().any(|axis| axis.step == name) {
                return Err(Error::StepNotPositive(name));
            }
        }
        Ok(AnalysisRequest {
            about,
            values: self.values.clone(),
            draws_region: self.draws_region,
        })
    }
}

fn reads_fields(expr: &Expr) -> bool {
    let mut reads = matches!(expr.kind, ExprKind::Field(_) | ExprKind::Equation(_));
    expr.for_each_child(|child| reads |= reads_fields(child));
    reads
}
