//! Data that are constant along all axes but one give the run on a line.

use conserva::{Boundary, Grid, Initial, Stepper};

use super::run;
use crate::support::{distance, interpret, scheme, values};

/// `@` stands for the line's axis, `#` for a sum over all axes of what follows in braces with `$` for the axis, and
/// `HALF` for half a step along the line.
const SCHEMES: [&str; 5] = [
    "field u; let m = Ap(u^2, t); equation e: Dp(u, t) = #{Dm(Dp(m, $), $)};
     law mass: Dp(u, t) - #{Dm(Dp(m, $), $)} = e;",
    "field u; equation e: Dm(Dp(u, t), t) = #{Dm((1 + Dp(u, $)^2) * Dp(u, $), $)} / 99 + @;",
    "field u, v HALF; equation a: Dp(u, t) = Dm(Ap(v, t), @); equation b: Dp(v, t) = Dp(Ap(u, t)^2, @);",
    "field u, v; equation a: Dp(u, t) = Ap(v, t); equation b: Dp(v, t) = #{Dm(Dp(Ap(u, t), $), $)};",
    "field u, v; equation a: D0(u, t) = v; equation b: v - #{Dm(Dp(v, $), $)} = -u;",
];

fn written(text: &str, axes: &[&str], along: usize) -> String {
    let mut text = text.to_owned();
    while let Some(start) = text.find("#{") {
        let end = start + text[start..].find('}').unwrap();
        let terms = Vec::from_iter(
            axes.iter()
                .map(|axis| text[start + 2..end].replace('$', axis)),
        );
        let sign = if text[..start].ends_with("- ") {
            " - "
        } else {
            " + "
        };
        let sum = if sign == " - " {
            terms.join(sign)
        } else {
            format!("({})", terms.join(sign))
        };
        text.replace_range(start..=end, &sum);
    }
    let half = (0..axes.len()).map(|axis| if axis == along { ", 1/2" } else { ", 0" });
    let text = text.replace("HALF", &format!("at [0{}]", String::from_iter(half)));
    let grid = String::from_iter(axes.iter().map(|axis| format!(", {axis}: h{axis}")));
    format!(
        "scheme S {{ grid t: tau{grid}; {} }}",
        text.replace('@', axes[along])
    )
}

fn stepper(number: usize, grids: &[Grid], along: usize) -> Stepper {
    let axes = &["x", "y", "z"][..grids.len()];
    let scheme = scheme(&written(SCHEMES[number], axes, along), "S");
    let grid = grids.iter().copied().reduce(Grid::by).unwrap();
    let profile = move |place: [f64; 3]| 1.0 + place[along] * (1.0 - place[along]) * place[along];
    let mut builder = Stepper::builder(interpret(&scheme, &[]), grid, 0.01);
    for field in &scheme.fields {
        builder = builder.boundary(&field.name, Boundary::even(), Boundary::even());
    }
    let left = Boundary::dirichlet_with(|t| 1.0 + t * t);
    builder = builder.boundary_along("u", axes[along], left, Boundary::neumann(0.5));
    let u = Initial::profile_at(profile);
    builder = match number {
        1 => builder.initial("u", u.with_rate_at(move |place| profile(place) - 1.0)),
        2 | 3 => builder
            .initial("u", u)
            .initial("v", Initial::profile_at(profile)),
        _ => builder.initial("u", u),
    };
    run(builder, 6)
}

#[test]
fn a_box_repeats_the_run_on_a_line() {
    let (line, walls, circle) = (
        Grid::new(0.0, 1.0, 21),
        Grid::new(0.0, 2.0, 5),
        Grid::periodic(0.0, 3.0, 7),
    );
    let boxes = [
        (&[line, walls][..], 0),
        (&[circle, line], 1),
        (&[walls, line, circle], 1),
        (&[Grid::periodic(0.0, 1.0, 1), walls, line], 2),
    ];
    for number in 0..SCHEMES.len() {
        let mut expected = stepper(number, &[line], 0);
        for (grids, along) in boxes {
            let mut found = stepper(number, grids, along);
            for field in found.fields() {
                let (own, shape) = (values(&expected, field.name()), field.shape());
                let stride: usize = shape[along + 1..].iter().product();
                let repeated =
                    Vec::from_iter((0..field.len()).map(|it| own[it / stride % own.len()]));
                let distance = distance(&field.to_vec(), &repeated);
                assert!(distance < 1e-11, "{number} {shape:?}: {distance:e}");
            }
            let area: f64 = grids.iter().map(Grid::end).product();
            assert_eq!(found.balances().len(), usize::from(number == 0));
            for (own, line) in found.balances().iter().zip(expected.balances()) {
                let [own, line] = [own, &line].map(|it| [it.total, it.inflow, it.drift()]);
                assert!(
                    distance(&own, &line.map(|it| it * area)) < 1e-12,
                    "{own:?} {line:?}"
                );
            }
        }
    }
}
