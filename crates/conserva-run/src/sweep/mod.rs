//! One case over many values of its keys.

mod execute;
mod merge;
mod options;
mod record;

use serde::{Deserialize, Serialize};

use self::options::MOST_RUNS;
use crate::input::fingerprint::{Fingerprint, Inputs};
use crate::{Case, Error, Model, Result};

pub(crate) use merge::Row;
pub use merge::SweepStatus;
pub use options::{Shard, SweepOptions, Variation};

/// Every combination of some values of a case's keys. The last key changes fastest.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sweep {
    case: String,
    variations: Vec<Variation>,
    /// The files that every run must have been made from, if they are known.
    inputs: Option<Inputs>,
}

impl Sweep {
    /// The sweep of `case` over all combinations of the `variations`.
    pub fn new(case: &Case, model: &dyn Model, mut variations: Vec<Variation>) -> Result<Self> {
        for index in 0..variations.len() {
            let key = case.full_key(&variations[index].key, model.keys())?;
            if ["model", "scheme", "scheme_name"].contains(&key.as_str())
                || variations[..index].iter().any(|other| other.key == key)
            {
                return Err(Error::Argument(format!(
                    "a sweep varies each key once, and not the model or scheme: `{key}`"
                )));
            }
            variations[index].key = key;
        }
        let mut sweep = Self {
            case: case.to_toml(),
            variations,
            inputs: None,
        };
        if sweep.runs() > MOST_RUNS {
            return Err(Error::Argument(format!(
                "the sweep has more than {MOST_RUNS} runs"
            )));
        }
        sweep.inputs = Some(sweep.current_inputs(case, model)?);
        Ok(sweep)
    }

    /// The checksums of the files that its runs read.
    fn current_inputs(&self, case: &Case, model: &dyn Model) -> Result<Inputs> {
        let first = self.member(case, 0)?;
        let description = model.describe(&first)?;
        let inputs_of = |case: &Case| Fingerprint::new(case, &description).inputs(case);
        let mut inputs = inputs_of(&first);
        for Variation { key, values } in &self.variations {
            // Only these values can name a further file.
            let may_name_file = |value: &&String| key.ends_with("csv") || value.contains("csv");
            for value in values.iter().filter(may_name_file) {
                let mut member = first.clone();
                member.set(key, value)?;
                inputs.extend(inputs_of(&member));
            }
        }
        Ok(inputs)
    }

    /// The number of combinations.
    pub fn runs(&self) -> usize {
        self.variations.iter().fold(1, |runs, variation| {
            runs.saturating_mul(variation.values.len())
        })
    }

    /// The full keys that it varies.
    pub(crate) fn keys(&self) -> impl Iterator<Item = &str> {
        self.variations.iter().map(|variation| &*variation.key)
    }

    fn values(&self, mut index: usize) -> Vec<&str> {
        let mut values = Vec::new();
        for variation in self.variations.iter().rev() {
            values.insert(0, variation.values[index % variation.values.len()].as_str());
            index /= variation.values.len();
        }
        values
    }

    fn member(&self, case: &Case, index: usize) -> Result<Case> {
        let mut member = case.clone();
        if !case.get("output").get("formats").is_set() {
            member.set("output.formats", "['netcdf']")?;
        }
        if !case.get("solver").get("threads").is_set() {
            member.set("solver.threads", "1")?;
        }
        for (variation, value) in self.variations.iter().zip(self.values(index)) {
            member.set(&variation.key, value)?;
        }
        Ok(member)
    }
}
