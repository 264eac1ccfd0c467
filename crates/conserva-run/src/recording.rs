//! A run that keeps its frames in memory, and advances in as many parts as its caller likes.

use conserva_solver::steps_between;

use crate::{Case, Dataset, Error, Frame, Model, Observer, Progress, Result, Run, Status, Summary};

/// A run with the frames of its output times. Where it is stopped and goes on makes no difference to them.
pub struct Recording {
    run: Run,
    frames: Frames,
    /// Why the last step that was tried failed.
    failure: Option<String>,
}

struct Frames {
    kept: Vec<Frame>,
    bytes: usize,
    max_bytes: usize,
}

impl Observer for Frames {
    fn frame(&mut self, run: &Run, frame: &Frame) -> Result<()> {
        let is_new = self.kept.last().is_none_or(|last| last.step < frame.step);
        if !is_new || !run.settings.output.has_frame(frame.step) {
            return Ok(());
        }
        // A name, a balance or a total takes some room of its own.
        let parts = frame.profiles.len() + frame.balances.len() + frame.totals.len();
        let values = frame.profiles.iter().map(|it| size_of_val(&it.values[..]));
        let bytes = self.bytes + size_of::<Frame>() + 256 * parts + values.sum::<usize>();
        if bytes > self.max_bytes {
            return Err(run.case.get("output").get("every").error(format!(
                "at the time {} the frames pass the limit of {} bytes; keep fewer, or raise `max_bytes`",
                frame.time, self.max_bytes
            )));
        }
        self.bytes = bytes;
        self.kept.push(frame.clone());
        Ok(())
    }
}

/// Stops a run before its next step.
struct Halt;

impl Progress for Halt {
    fn stop_request(&self) -> Option<&str> {
        Some("it can go on")
    }
}

impl Recording {
    /// Sets a run up. It is an error if its frames come to take more than `max_bytes`.
    pub fn start(case: &Case, model: &dyn Model, max_bytes: usize) -> Result<Self> {
        let mut frames = Frames {
            kept: Vec::new(),
            bytes: 0,
            max_bytes,
        };
        let mut run = Run::start(case, model)?;
        let first = run.frame();
        frames.frame(&run, &first)?;
        Ok(Self {
            run,
            frames,
            failure: None,
        })
    }

    /// The run.
    pub fn run(&self) -> &Run {
        &self.run
    }

    /// Steps to the case's end, or until its condition holds.
    pub fn finish(&mut self, progress: &impl Progress) -> Result<()> {
        while self.run.steps < self.run.settings.steps && !self.run.is_reached() {
            progress.update(self.run.steps, self.run.settings.steps);
            self.step(progress)?;
        }
        Ok(())
    }

    /// Takes so many steps, whatever the case's end and its condition.
    pub fn advance_by(&mut self, steps: u64, progress: &impl Progress) -> Result<()> {
        (0..steps).try_for_each(|done| {
            progress.update(done, steps);
            self.step(progress)
        })
    }

    /// Likewise up to a time, which must be a whole number of steps ahead.
    pub fn advance_to(&mut self, time: f64, progress: &impl Progress) -> Result<()> {
        let steps = steps_between(self.run.time(), time, self.run.settings.step);
        let steps = steps.map_err(|error| Error::Argument(error.to_string()))?;
        self.advance_by(steps, progress)
    }

    /// A request to stop and a failed step are errors, and leave the state as it was.
    fn step(&mut self, progress: &impl Progress) -> Result<()> {
        if let Some(remark) = progress.stop_request() {
            return Err(Error::Stopped(remark.to_owned()));
        }
        let stepped = self.run.step();
        self.failure = stepped.as_ref().err().map(Error::to_string);
        stepped?;
        if self.run.settings.output.has_frame(self.run.steps) {
            let frame = self.run.frame();
            self.frames.frame(&self.run, &frame)?;
        }
        Ok(())
    }

    /// The outcome so far. Before the case's end its status is `Interrupted`.
    pub fn summary(&mut self) -> Result<Summary> {
        let mut summary = self.run.advance(&mut [&mut Halt])?;
        if self.failure.is_some() {
            (summary.status, summary.message) = (Status::Failed, self.failure.clone());
        }
        Ok(summary)
    }

    /// The frames so far, and the one that it has reached.
    pub fn frames(&mut self) -> Result<Dataset> {
        let last = self.run.frame();
        Dataset::new(&self.run, &self.frames.kept, &last)
    }

    /// Only the frame that it has reached.
    pub fn last_frame(&mut self) -> Result<Dataset> {
        let last = self.run.frame();
        Dataset::new(&self.run, &[], &last)
    }
}
