//! The ranks that `mpiexec` or `srun` has started.

use std::process::ExitCode;

use anyhow::Result;
use conserva_solver::Ranks;

/// Runs `work` on this process's ranks, and `conclude` on its outcome, which shows an error and gives the status.
#[cfg(not(feature = "mpi"))]
pub fn on_ranks<T>(
    work: impl FnOnce(&Ranks) -> Result<T>,
    conclude: impl FnOnce(Result<T>) -> u8,
) -> ExitCode {
    conclude(work(&Ranks::default())).into()
}

/// Runs `work` on this process's ranks, and `conclude` on its outcome, which shows an error and gives the status.
/// One rank shows it, and all end with that status.
#[cfg(feature = "mpi")]
pub fn on_ranks<T>(
    work: impl FnOnce(&Ranks) -> Result<T>,
    conclude: impl FnOnce(Result<T>) -> u8,
) -> ExitCode {
    use conserva_run::Error::OtherRank;
    use conserva_solver::mpi;

    /// A launcher sets one of these. Without one, MPI is not started.
    const SIGNS: [&str; 4] = [
        "PMI_RANK",
        "PMIX_RANK",
        "OMPI_COMM_WORLD_RANK",
        "PALS_RANKID",
    ];

    let is_launched = SIGNS.iter().any(|name| std::env::var_os(name).is_some());
    let started = is_launched.then(|| mpi::initialize_with_threading(mpi::Threading::Funneled));
    let Some((universe, _)) = started.flatten() else {
        return conclude(work(&Ranks::default())).into();
    };
    // A rank that unwound would wait in MPI's end for the others. One that is gone makes the launcher end them.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::abort();
    }));
    let ranks = Ranks::mpi(&universe.world());
    let outcome = work(&ranks);
    let own = outcome
        .as_ref()
        .err()
        .filter(|it| !matches!(it.downcast_ref(), Some(OtherRank(_))));
    let speaker = ranks
        .first_message(own.map(|_| String::new()))
        .map_or(0, |it| it.0);
    let status = if ranks.rank() == speaker {
        conclude(outcome)
    } else {
        0
    };
    ranks.gather(&[status])[speaker].into()
}
