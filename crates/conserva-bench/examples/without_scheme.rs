//! A program that uses the library but defines no scheme.

fn main() {
    let grid = conserva::Grid::new(0.0, 4.0, 100);
    // Cargo rebuilds the program whenever this variable changes.
    println!("{} {:?}", grid.step(), option_env!("CONSERVA_BENCH_STAMP"));
}
