//! The time loop, and what it reports to.

use conserva_solver::Balance;

use crate::output::csv::coordinate;
use crate::{Frame, Result, Run, Status, Summary, agree};

/// Receives what a run computes. An error of an observer ends the run at once.
pub trait Observer {
    /// Receives the frame of each output time, and the last frame.
    fn frame(&mut self, _run: &Run, _frame: &Frame) -> Result<()> {
        Ok(())
    }

    /// Sees the run at its start and after each step, once the frame of that step has been sent.
    fn step(&mut self, _run: &mut Run) -> Result<()> {
        Ok(())
    }

    /// Sees the run at its end, however that came. It may add the files that it wrote to the summary.
    fn finish(&mut self, _run: &Run, _last: &Frame, _summary: &mut Summary) -> Result<()> {
        Ok(())
    }

    /// A remark for the summary's message, if the run is to stop before its next step.
    fn stop_request(&self) -> Option<&str> {
        None
    }
}

/// Follows the progress of a run, a refinement study or a sweep, and can stop it.
pub trait Progress: Sync {
    /// Hears that `done` of `total` steps or runs are done.
    fn update(&self, _done: u64, _total: u64) {}

    /// As [`Observer::stop_request`].
    fn stop_request(&self) -> Option<&str> {
        None
    }
}

/// Shows nothing, and never asks to stop.
impl Progress for () {}

impl<P: Progress> Observer for P {
    fn step(&mut self, run: &mut Run) -> Result<()> {
        self.update(run.steps, run.settings.steps);
        Ok(())
    }

    fn stop_request(&self) -> Option<&str> {
        Progress::stop_request(self)
    }
}

/// The observer that keeps every frame in memory.
#[derive(Clone, Debug, Default)]
pub struct Memory {
    /// The frames, in the order of time.
    pub frames: Vec<Frame>,
}

impl Memory {
    /// The time and the balance of the law with this name, from each frame that has one.
    pub fn law_history(&self, law: &str) -> impl Iterator<Item = (f64, &Balance)> {
        self.frames
            .iter()
            .filter_map(|frame| Some((frame.time, frame.balance(law)?)))
    }
}

impl Observer for Memory {
    fn frame(&mut self, _: &Run, frame: &Frame) -> Result<()> {
        self.frames.push(frame.clone());
        Ok(())
    }
}

impl Run {
    /// Steps until the end, the case's condition, a failed step or a request to stop; the summary's status says which.
    pub fn advance(&mut self, observers: &mut [&mut dyn Observer]) -> Result<Summary> {
        let ranks = self.settings.ranks().clone();
        if std::mem::take(&mut self.is_new) {
            self.report_step(observers)?;
        }
        let mut is_reached;
        let (status, message) = loop {
            is_reached = self.is_reached();
            if is_reached || self.steps >= self.settings.steps {
                break (Status::Finished, None);
            }
            let request = observers.iter().find_map(|each| each.stop_request());
            if let Some((_, remark)) = ranks.first_message(request.map(str::to_owned)) {
                let message = format!("stopped at time {}; {remark}", coordinate(self.time()));
                break (Status::Interrupted, Some(message));
            }
            if let Err(error) = self.step() {
                break (Status::Failed, Some(error.to_string()));
            }
            self.report_step(observers)?;
        };
        let last = self.frame();
        let mut summary = self.summary(&last, status, message);
        let condition = self.case.get("time").get("until").text().ok();
        summary.until = condition.filter(|_| is_reached).map(str::to_owned);
        for observer in observers {
            if !self.settings.output.has_frame(self.steps) {
                agree(&ranks, observer.frame(self, &last))?;
            }
            agree(&ranks, observer.finish(self, &last, &mut summary))?;
        }
        Ok(summary)
    }

    fn report_step(&mut self, observers: &mut [&mut dyn Observer]) -> Result<()> {
        let is_due = self.settings.output.has_frame(self.steps);
        let frame = is_due.then(|| self.frame());
        for observer in observers {
            if let Some(frame) = &frame {
                agree(self.settings.ranks(), observer.frame(self, frame))?;
            }
            let seen = observer.step(self);
            agree(self.settings.ranks(), seen)?;
        }
        Ok(())
    }
}
