//! Starts and ends PETSc, and lets the ranks agree on its errors.

use std::ffi::{CStr, c_char};
use std::ptr::{null, null_mut};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};
use std::time::{Duration, Instant};

use mpi::collective::SystemOperation;
use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};
use send_wrapper::SendWrapper;

use super::ffi::{self, Code};
use crate::SetupError;
use crate::error::refuse;

/// How long a rank with an error waits for the others, which may be inside PETSc waiting for it.
const PATIENCE: Duration = Duration::from_secs(60);

/// Keeps PETSc running from its first use. It is `None` if the program has started PETSc itself.
#[derive(Default)]
pub(crate) struct Library(OnceLock<Option<Arc<Session>>>);

/// PETSc, with the communicator that is its world.
struct Session {
    _world: SendWrapper<SimpleCommunicator>,
}

impl Library {
    pub fn start(&self, communicator: &SimpleCommunicator) -> Result<(), SetupError> {
        static RUNNING: Mutex<Weak<Session>> = Mutex::new(Weak::new());
        check_sizes([c"int", c"real", c"scalar"].map(size_of_type))?;
        let (mut running, mut is_started) =
            (RUNNING.lock().unwrap_or_else(PoisonError::into_inner), 0);
        // SAFETY: it writes one flag.
        unsafe { ffi::PetscInitialized(&mut is_started) };
        let session = match is_started {
            0 => Some(Arc::new(Session::start(communicator)?)),
            _ => running.upgrade(),
        };
        *running = session.as_ref().map(Arc::downgrade).unwrap_or_default();
        self.0.get_or_init(|| session);
        Ok(())
    }
}

impl Session {
    fn start(communicator: &SimpleCommunicator) -> Result<Self, SetupError> {
        // PETSc keeps its arguments. Its handler of SIGTERM would end a run without a checkpoint.
        let args = [c"conserva".as_ptr(), c"-no_signal_handler".as_ptr(), null()];
        let mut args = Box::leak(Box::new(args)).as_mut_ptr().cast::<*mut c_char>();
        let world = communicator.duplicate();
        // SAFETY: MPI is running, the arguments live for ever and are only read, and `world` outlives PETSc.
        let code = unsafe {
            ffi::PETSC_COMM_WORLD = world.as_raw();
            ffi::PetscPushErrorHandler(ffi::PetscReturnErrorHandler, null_mut());
            ffi::PetscInitialize(&mut 2, &mut args, null(), null())
        };
        if let Err(code) = agree(communicator, check(code)) {
            refuse!("PETSc cannot start: {}", message(code));
        }
        Ok(Session {
            _world: SendWrapper::new(world),
        })
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // SAFETY: every solver holds the session, so none of their objects is left.
        unsafe { ffi::PetscFinalize() };
    }
}

/// The bytes of one of PETSc's types in the library that is loaded, or 0.
fn size_of_type(name: &CStr) -> usize {
    let (mut kind, mut found, mut size) = (0, 0, 0);
    // SAFETY: these calls take no number whose size depends on PETSc's configuration, and need no running PETSc.
    unsafe {
        if ffi::PetscDataTypeFromString(name.as_ptr(), &mut kind, &mut found) == 0 && found != 0 {
            ffi::PetscDataTypeGetSize(kind, &mut size);
        }
    }
    size
}

fn check_sizes([integer, real, scalar]: [usize; 3]) -> Result<(), SetupError> {
    if [integer, real, scalar] != [size_of::<ffi::Int>(), 8, 8] {
        refuse!(
            "this PETSc has indices of {integer} bytes, reals of {real} and scalars of {scalar}; Conserva needs 32-bit indices and real scalars of double precision"
        );
    }
    Ok(())
}

pub(super) fn check(code: Code) -> Result<(), Code> {
    if code == 0 { Ok(()) } else { Err(code) }
}

/// What PETSc says of its last error.
pub(super) fn message(code: Code) -> String {
    let mut texts = [null(); 2];
    let [general, specific] = &mut texts;
    // SAFETY: it gives null, or strings that end in zero and last until the next error.
    let texts = unsafe {
        ffi::PetscErrorMessage(code, general, specific);
        texts.map(|it| it.as_ref().map(|it| CStr::from_ptr(it).to_string_lossy()))
    };
    let text = texts.into_iter().flatten().rfind(|it| !it.is_empty());
    text.map_or(format!("error {code}"), |it| it.trim().to_owned())
}

/// Gives every rank an error if one has any. If the others do not come, that one ends them all.
pub(super) fn agree<T>(communicator: &SimpleCommunicator, own: Result<T, Code>) -> Result<T, Code> {
    let (code, mut worst) = (own.as_ref().err().copied().unwrap_or(0), 0);
    mpi::request::scope(|scope| {
        let mut request = communicator.immediate_all_reduce_into(
            scope,
            &code,
            &mut worst,
            SystemOperation::max(),
        );
        if code == 0 {
            return request.wait_without_status();
        }
        let since = Instant::now();
        while let Err(pending) = request.test() {
            if since.elapsed() > PATIENCE {
                eprintln!(
                    "error: PETSc failed on rank {} alone: {}",
                    communicator.rank(),
                    message(code)
                );
                communicator.abort(1);
            }
            std::thread::sleep(Duration::from_millis(1));
            request = pending;
        }
    });
    own.and_then(|value| check(worst).map(|()| value))
}
