//! The two global operations on MPI.

use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Source};
use send_wrapper::SendWrapper;

use super::Communicator;

/// MPI counts in 32 bits, so a longer message goes in pieces.
const LONGEST: usize = 1 << 30;

pub(crate) struct Mpi {
    /// It comes first, so that PETSc ends while its communicator lives.
    #[cfg(feature = "petsc")]
    pub petsc: crate::linear::krylov::petsc::Library,
    /// MPI need not allow calls from other threads.
    pub communicator: SendWrapper<SimpleCommunicator>,
}

impl Mpi {
    pub fn new(communicator: &impl mpi::traits::Communicator) -> Self {
        Mpi {
            #[cfg(feature = "petsc")]
            petsc: Default::default(),
            communicator: SendWrapper::new(communicator.duplicate()),
        }
    }
}

impl Communicator for Mpi {
    fn rank(&self) -> usize {
        self.communicator.rank() as usize
    }

    fn size(&self) -> usize {
        self.communicator.size() as usize
    }

    fn exchange(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, &mut [u8])],
        meanwhile: &mut dyn FnMut(),
    ) {
        let process = |rank: usize| self.communicator.process_at_rank(rank as i32);
        mpi::request::scope(|scope| {
            let mut requests = Vec::new();
            for (rank, bytes) in receives {
                let receive = |piece| process(*rank).immediate_receive_into(scope, piece);
                requests.extend(bytes.chunks_mut(LONGEST).map(receive));
            }
            for (rank, bytes) in sends {
                let send = |piece| process(*rank).immediate_send(scope, piece);
                requests.extend(bytes.chunks(LONGEST).map(send));
            }
            meanwhile();
            requests.into_iter().for_each(|it| it.wait_without_status());
        });
    }

    fn all_gather(&self, own: &[u8], all: &mut [u8]) {
        self.communicator.all_gather_into(own, all);
    }
}
