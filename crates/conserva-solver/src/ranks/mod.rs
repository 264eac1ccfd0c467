//! The processes that share a box. Each holds a slab of it: some planes across the first axis.
//!
//! All that passes between them is built on the two operations of a [`Communicator`]. Whatever can fail on one rank is
//! agreed on at once, so that all ranks take the same branches and none waits for another that has left.

mod collectives;
pub(crate) mod halo;
#[cfg(feature = "mpi")]
pub(crate) mod mpi;
mod streams;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// The two global operations. [`Ranks`] calls them from the thread that takes the steps.
pub trait Communicator: Send + Sync {
    /// The number of this process, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn size(&self) -> usize;

    /// Sends and receives messages, each with the other rank's number, and calls `meanwhile` once while they travel.
    /// Messages between two ranks arrive in their order, and each fills its buffer exactly.
    fn exchange(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, &mut [u8])],
        meanwhile: &mut dyn FnMut(),
    );

    /// Fills `all` with every rank's bytes, in the order of the ranks. All give equally many.
    fn all_gather(&self, own: &[u8], all: &mut [u8]);
}

/// What one rank has sent, without PETSc's own messages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// The messages to single ranks.
    pub messages: u64,
    /// The bytes in them.
    pub bytes: u64,
    /// The reductions over all ranks.
    pub reductions: u64,
}

/// The processes that share a run. The default is this process alone.
#[derive(Clone, Default)]
pub struct Ranks(Option<Arc<Group>>);

struct Group {
    rank: usize,
    count: usize,
    communicator: Arc<dyn Communicator>,
    traffic: Mutex<Traffic>,
    #[cfg(feature = "petsc")]
    mpi: Option<Arc<mpi::Mpi>>,
}

impl Group {
    fn new(communicator: Arc<dyn Communicator>) -> Self {
        Group {
            rank: communicator.rank(),
            count: communicator.size(),
            communicator,
            traffic: Mutex::default(),
            #[cfg(feature = "petsc")]
            mpi: None,
        }
    }

    fn traffic(&self) -> impl std::ops::DerefMut<Target = Traffic> {
        self.traffic.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Ranks {
    /// The processes of any communicator. Implicit steps need those of MPI.
    pub fn new(communicator: impl Communicator + 'static) -> Self {
        Ranks(Some(Arc::new(Group::new(Arc::new(communicator)))))
    }

    /// The processes of an MPI communicator, which all of them must pass here together. It is duplicated.
    ///
    /// The value, its clones and its steppers must stay on this thread, and be dropped before MPI is finalised.
    #[cfg(feature = "mpi")]
    pub fn mpi(communicator: &impl ::mpi::traits::Communicator) -> Self {
        let mpi = Arc::new(mpi::Mpi::new(communicator));
        Ranks(Some(Arc::new(Group {
            #[cfg(feature = "petsc")]
            mpi: Some(Arc::clone(&mpi)),
            ..Group::new(mpi)
        })))
    }

    /// The number of this process, from 0.
    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |group| group.rank)
    }

    /// The number of processes.
    #[inline]
    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |group| group.count)
    }

    /// What this rank has sent so far.
    pub fn traffic(&self) -> Traffic {
        self.0.as_ref().map(|it| *it.traffic()).unwrap_or_default()
    }

    /// Whether there are several.
    #[doc(hidden)]
    #[inline]
    pub fn are_several(&self) -> bool {
        self.count() > 1
    }

    /// The planes that a rank holds of a field with so many `points` along a first axis of so many `cells`.
    #[doc(hidden)]
    pub fn planes_of(&self, rank: usize, cells: usize, points: usize) -> Range<usize> {
        let start = |rank: usize| match rank == self.count() {
            true => points,
            false => (cells as u128 * rank as u128 / self.count() as u128) as usize,
        };
        start(rank)..start(rank + 1)
    }

    /// Those that this rank holds.
    #[doc(hidden)]
    pub fn planes(&self, cells: usize, points: usize) -> Range<usize> {
        self.planes_of(self.rank(), cells, points)
    }

    /// [`Communicator::exchange`]. A rank that is alone has no messages.
    #[doc(hidden)]
    pub fn exchange(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, &mut [u8])],
        meanwhile: &mut dyn FnMut(),
    ) {
        let Some(group) = &self.0 else {
            return meanwhile();
        };
        for (_, bytes) in sends {
            let mut traffic = group.traffic();
            traffic.messages += 1;
            traffic.bytes += bytes.len() as u64;
        }
        group.communicator.exchange(sends, receives, meanwhile);
    }

    /// Every rank's values, in the order of the ranks. All give equally many.
    #[doc(hidden)]
    pub fn gather<T: bytemuck::Pod>(&self, own: &[T]) -> Vec<T> {
        let mut all = own.repeat(self.count());
        if let Some(group) = self.0.as_ref().filter(|it| it.count > 1) {
            group.traffic().reductions += 1;
            let bytes = bytemuck::cast_slice_mut(&mut all);
            (group.communicator).all_gather(bytemuck::cast_slice(own), bytes);
        }
        all
    }

    /// Whether it has no communicator.
    #[doc(hidden)]
    pub fn is_default(&self) -> bool {
        self.0.is_none()
    }

    #[cfg(feature = "petsc")]
    pub(crate) fn as_mpi(&self) -> Option<&Arc<mpi::Mpi>> {
        self.0.as_ref()?.mpi.as_ref()
    }
}

impl fmt::Debug for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {} of {}", self.rank(), self.count())
    }
}
