//! Every adjustable limit, under one set of names.

use conserva_syntax::nearest;
use conserva_verify::Budget;

use crate::Error;

/// The limits of the parser and the prover.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Limits on the input.
    pub syntax: conserva_syntax::Limits,
    /// Limits on the growth of expressions.
    pub budget: Budget,
    /// The time for one claim, search, analysis or sheet of formulas.
    pub seconds: usize,
    /// The time for the repair of one refuted law.
    pub repair_seconds: usize,
    /// The time to wait for other instances of Symbolica.
    pub wait_seconds: usize,
    /// The worker's memory.
    pub megabytes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            syntax: conserva_syntax::Limits::default(),
            budget: Budget::default(),
            seconds: 60,
            repair_seconds: 15,
            wait_seconds: 1800,
            megabytes: 4096,
        }
    }
}

impl Limits {
    /// The defaults, changed by the variable `CONSERVA_LIMITS`.
    pub fn from_env() -> Result<Self, Error> {
        let mut limits = Self::default();
        let settings = std::env::var_os("CONSERVA_LIMITS").unwrap_or_default();
        limits
            .set(&settings.to_string_lossy())
            .map_err(|error| Error::Limit(format!("in CONSERVA_LIMITS: {error}")))?;
        Ok(limits)
    }

    /// Applies settings such as `seconds=300,nesting=500`.
    pub fn set(&mut self, settings: &str) -> Result<(), Error> {
        for setting in settings.split(',').filter(|s| !s.trim().is_empty()) {
            let (key, value) = setting.split_once('=').unwrap_or((setting, ""));
            let (key, value) = (key.trim(), value.trim());
            let slot = self.slot(key)?;
            *slot = value.replace('_', "").parse().ok().filter(|&value| value > 0).ok_or_else(|| {
                Error::Limit(format!("the limit `{key}` takes a positive whole number, as in `{key}={slot}`, not `{value}`"))
            })?;
        }
        Ok(())
    }

    fn slot(&mut self, key: &str) -> Result<&mut usize, Error> {
        let slots = [
            ("file_size", &mut self.syntax.file_size),
            ("nesting", &mut self.syntax.nesting),
            ("depth", &mut self.syntax.depth),
            ("exponent", &mut self.syntax.exponent),
            ("digits", &mut self.syntax.digits),
            ("shift", &mut self.syntax.shift),
            ("copies", &mut self.syntax.copies),
            ("nodes", &mut self.budget.nodes),
            ("terms", &mut self.budget.terms),
            ("cases", &mut self.budget.cases),
            ("seconds", &mut self.seconds),
            ("repair_seconds", &mut self.repair_seconds),
            ("wait_seconds", &mut self.wait_seconds),
            ("megabytes", &mut self.megabytes),
        ];
        let keys = slots.each_ref().map(|(name, _)| *name);
        if let Some((_, slot)) = slots.into_iter().find(|(name, _)| *name == key) {
            return Ok(slot);
        }
        let hint = match nearest(key, keys) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("the limits are {}", keys.join(", ")),
        };
        Err(Error::Limit(format!("there is no limit `{key}`; {hint}")))
    }
}
