use conserva::{Grid, Initial, Stepper};

conserva::include_scheme!("wave.scheme");

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let grid = Grid::periodic(0.0, std::f64::consts::TAU, 100);
    let mut stepper = Stepper::builder(Wave { c: 1.0 }, grid, 0.01)
        .initial("u", Initial::profile(f64::sin).with_rate(|_| 0.0))
        .build()?;
    stepper.advance_to(10.0)?;
    let energy = &stepper.balances()[0];
    assert!(energy.relative_drift().abs() < 1e-12);
    println!("{} = {}", energy.name, energy.total);
    Ok(())
}
