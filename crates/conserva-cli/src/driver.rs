//! What every command does first: read schemes, and ask the prover about them.

use std::path::Path;
use std::sync::Once;

use anyhow::{Context, Result, bail};
use conserva_engine::{Limits, Outcome, Prover, Repairs};
use conserva_syntax::{Diagnostic, Expr, Scheme, Source, Span, nearest, parse_file_within};
use conserva_verify::{Answer, Task};

use crate::output::{Refusal, remark, warn};

static WORKER: &[u8] = conserva_engine::worker_bytes!();

const TERMS: &str = "Proofs use Symbolica, which contacts its maker at each start. Without a key it is for non-commercial use only, \
    and work at a university or institute needs a licence too: https://symbolica.io/license";

pub struct Driver {
    prover: Prover,
}

/// The schemes of one file.
pub struct Loaded {
    pub source: Source,
    pub schemes: Vec<Scheme>,
}

/// The outcome of each claim of each scheme of a file.
pub type Outcomes = Vec<Vec<Outcome>>;

impl Driver {
    pub fn new(settings: &[String], cached: bool) -> Result<Self> {
        let mut limits = Limits::from_env()?;
        limits.set(&settings.join(","))?;
        let prover = Prover::new(limits)
            .embedding(WORKER)
            .on_wait(|| remark("Waiting for another instance of Symbolica to finish..."));
        Ok(Self {
            prover: if cached {
                prover
            } else {
                prover.without_cache()
            },
        })
    }

    /// Reads a file, and keeps the scheme called `only` if a name is given.
    pub fn load(&self, path: &Path, only: Option<&str>) -> Result<Loaded> {
        let source = Source::read(path, &self.prover.limits().syntax);
        self.load_source(
            source.with_context(|| format!("cannot read {}", path.display()))?,
            only,
        )
    }

    pub fn load_source(&self, source: Source, only: Option<&str>) -> Result<Loaded> {
        let schemes = parse_file_within(source.text(), &self.prover.limits().syntax)
            .map_err(|errors| Refusal::of(&source, errors))?;
        let mut loaded = Loaded { source, schemes };
        select(std::slice::from_mut(&mut loaded), only)?;
        Ok(loaded)
    }

    /// Decides every claim, and looks for repairs of the laws that are refuted unexpectedly.
    pub fn decide(&self, loaded: &Loaded) -> Result<Outcomes> {
        Ok(self
            .decide_all(std::slice::from_ref(loaded), Repairs::Unexpected)?
            .remove(0))
    }

    /// Decides the claims of several files with one worker.
    pub fn decide_all(&self, files: &[Loaded], repairs: Repairs) -> Result<Vec<Outcomes>> {
        let schemes: Vec<Scheme> = files
            .iter()
            .flat_map(|file| file.schemes.iter().cloned())
            .collect();
        let mut checked = self.prover().check_with(&schemes, repairs)?.into_iter();
        let (mut outcomes, mut refused) = (Vec::new(), Vec::new());
        for file in files {
            let own: Vec<_> = checked.by_ref().take(file.schemes.len()).collect();
            own.iter()
                .flat_map(|checked| &checked.unfinished)
                .for_each(|work| warn(work));
            let faults = conserva_engine::Checked::faults_of(&own);
            if !faults.is_empty() {
                refused.push((file.source.clone(), faults));
            }
            outcomes.push(own.into_iter().map(|checked| checked.outcomes).collect());
        }
        if refused.is_empty() {
            Ok(outcomes)
        } else {
            Err(Refusal(refused).into())
        }
    }

    /// Validates a scheme of `source` and asks one question about it.
    pub fn ask(&self, source: &Source, scheme: &Scheme, task: Task) -> Result<Answer> {
        match <[Answer; 2]>::try_from(
            self.prover()
                .ask(&[(scheme, Task::Validate), (scheme, task)])?,
        ) {
            Ok([Answer::Invalid(faults), _] | [_, Answer::Invalid(faults)]) => {
                Err(Refusal::of(source, faults).into())
            }
            Ok([_, answer]) => Ok(answer),
            Err(_) => bail!("the prover left a question out"),
        }
    }

    /// The prover, whose terms are stated once before its first use.
    fn prover(&self) -> &Prover {
        static STATED: Once = Once::new();
        if std::env::var_os("SYMBOLICA_LICENSE").is_none_or(|key| key.is_empty()) {
            STATED.call_once(|| remark(TERMS));
        }
        &self.prover
    }
}

impl Loaded {
    /// Drops the schemes without equations; some must remain.
    pub fn with_equations(mut self) -> Result<Self> {
        let all = names(&self.schemes);
        self.schemes.retain(|scheme| !scheme.equations.is_empty());
        if self.schemes.is_empty() {
            bail!("there is no `equation` in {all} of {}", self.source.name());
        }
        Ok(self)
    }

    /// The one scheme that is left.
    pub fn single(&self) -> Result<&Scheme> {
        match &self.schemes[..] {
            [only] => Ok(only),
            several => bail!(
                "{} holds {}; choose one with --scheme",
                self.source.name(),
                names(several)
            ),
        }
    }
}

/// Keeps the schemes called `only`, which one of the files must hold.
pub fn select(files: &mut [Loaded], only: Option<&str>) -> Result<()> {
    let Some(name) = only else { return Ok(()) };
    let all = || files.iter().flat_map(|file| &file.schemes);
    if !all().any(|scheme| scheme.name == name) {
        let place = if let [file] = &files[..] {
            file.source.name()
        } else {
            "these files"
        };
        match nearest(name, all().map(|scheme| scheme.name.as_str())) {
            Some(near) => bail!("there is no scheme `{name}` in {place}; did you mean `{near}`?"),
            None => bail!(
                "there is no scheme `{name}` in {place}; choose from {}",
                names(all())
            ),
        }
    }
    files
        .iter_mut()
        .for_each(|file| file.schemes.retain(|scheme| scheme.name == name));
    Ok(())
}

fn names<'a>(schemes: impl IntoIterator<Item = &'a Scheme>) -> String {
    schemes
        .into_iter()
        .map(|scheme| format!("`{}`", scheme.name))
        .collect::<Vec<_>>()
        .join(", ")
}

/// Parses a formula of the command line. Its spans are cleared, since they are no places in the scheme's file.
pub fn formula(
    source: &Source,
    parse: impl FnOnce(&str) -> Result<Expr, Vec<Diagnostic>>,
) -> Result<Expr> {
    fn clear_spans(expr: &mut Expr) {
        expr.span = Span::default();
        expr.for_each_child_mut(clear_spans);
    }
    let mut expr = parse(source.text()).map_err(|errors| Refusal::of(source, errors))?;
    clear_spans(&mut expr);
    Ok(expr)
}
