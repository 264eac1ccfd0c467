//! A program with the paper's two-layer scheme and its four laws, whose rebuild is timed against `without_scheme`.

use conserva::{Grid, Stepper};

conserva::include_scheme!("schemes/rebuild.scheme");

fn main() {
    let model = Flat { alpha2: 1.6 };
    let built = Stepper::builder(model, Grid::new(0.0, 4.0, 100), 0.002).build();
    // Cargo rebuilds the program whenever this variable changes.
    println!(
        "{:?} {:?}",
        built.err(),
        option_env!("CONSERVA_BENCH_STAMP")
    );
}
