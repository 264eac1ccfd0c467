//! Found laws are about as short as written ones, and read no more of the grid than they must.

use conserva_calculus::Graph;
use conserva_engine::{Engine, Repairs};
use conserva_syntax::{Divergence, Expr, Law, Scheme, Statement};
use conserva_verify::{Answer, Decision};

use crate::cases::is_false;
use crate::{PAPER, assert_snapshot, case_text, decide_all, files_in, scheme_named};

fn text(scheme: &Scheme, left: &Divergence) -> String {
    scheme.show(&left.to_expr())
}

/// What is found for written laws once their left sides are `?`.
#[derive(Default)]
struct Survey {
    /// The lengths of the written and of the found left side.
    lengths: Vec<[usize; 2]>,
    lines: String,
    not_found: Vec<String>,
    not_certified: Vec<String>,
}

impl Survey {
    /// Takes each true law of some folders that has both of its sides and needs the equations.
    fn of(folders: &[&str]) -> Self {
        let engine = Engine::from_env().expect("the prover starts");
        let paths = folders.iter().flat_map(|folder| files_in(folder));
        let mut files =
            Vec::from_iter(paths.map(|path| engine.load(&path).expect("the case is valid")));
        let mut written = Vec::new();
        for scheme in files.iter_mut().flat_map(|file| &mut file.schemes) {
            scheme
                .claims
                .retain_mut(|claim| match claim.statement.clone() {
                    Statement::Law(law)
                        if !is_false(claim) && law.combination.kind != Expr::integer(0).kind =>
                    {
                        claim.statement = Statement::LawOfMultipliers(law.combination);
                        written.push(law.divergence);
                        true
                    }
                    _ => false,
                });
        }
        files
            .iter_mut()
            .for_each(|file| file.schemes.retain(|it| !it.claims.is_empty()));
        let (checked, mut survey) = (
            engine.check_all(&files, Repairs::None).unwrap(),
            Self::default(),
        );
        for (outcome, written) in checked.iter().flat_map(|file| file.outcomes()).zip(written) {
            let (scheme, name) = (
                outcome.scheme,
                format!("{} {}", outcome.scheme.name, outcome.claim.name),
            );
            let Some(law) = outcome.law() else {
                survey.not_found.push(name);
                continue;
            };
            let found = text(scheme, &law.divergence);
            assert!(stays_in_stencil(scheme, law), "{name}: {found}");
            survey
                .lengths
                .push([text(scheme, &written).len(), found.len()]);
            survey.lines += &format!("{name}: {found}\n");
            survey
                .not_certified
                .extend(outcome.certificate.is_none().then_some(name));
        }
        survey
    }

    /// At most one law in twenty is over twice its written length, and all together are at most a tenth longer.
    #[track_caller]
    fn assert_short(&self, count: usize) {
        let long = self
            .lengths
            .iter()
            .filter(|[written, found]| *found > 2 * written)
            .count();
        let [written, found] =
            [0, 1].map(|side| self.lengths.iter().map(|it| it[side]).sum::<usize>());
        println!(
            "{long} of {count} are over twice as long; {found} characters for {written} written"
        );
        assert_eq!(self.lengths.len(), count);
        assert!(
            20 * long <= count && 10 * found <= 11 * written,
            "{}",
            self.lines
        );
    }
}

fn stays_in_stencil(scheme: &Scheme, law: &Law) -> bool {
    let mut graph = Graph::new(scheme);
    let (left, right) = (
        graph.divergence(&law.divergence),
        graph.flatten(&law.combination),
    );
    graph.stencil(&[left, right]) == graph.stencil(&[right])
}

#[test]
fn found_laws_are_about_as_short_as_written_ones() {
    let model = "../../crates/conserva-smhd/schemes";
    let survey = Survey::of(&[
        PAPER,
        model,
        "../../examples",
        "literature",
        "hard",
        "published",
    ]);
    survey.assert_short(121);
    // Their multipliers branch on a parameter.
    let modes = ["ImplicitTwo", "ImplicitThree", "Three", "Two"]
        .map(|layers| ["first", "second"].map(|it| format!("{layers}LayerParabola {it}_mode")));
    // Its density divides by a root.
    let kepler = vec!["VariableSteps energy".to_owned()];
    assert_eq!(survey.not_found, [modes.concat(), kepler].concat());
    assert_eq!(survey.not_certified, [""; 0]);
}

#[test]
fn so_are_those_of_schemes_of_other_kinds() {
    let survey = Survey::of(&["derived"]);
    survey.assert_short(46);
    assert!(
        survey.not_certified.is_empty(),
        "{:?}",
        survey.not_certified
    );
    assert_snapshot("short_laws", &survey.lines);
}

/// The left side that is found for the last claim.
fn found(scheme: &Scheme) -> String {
    match decide_all(scheme).pop() {
        Some(Answer::Decided(Decision::Proved { law: Some(law), .. })) => {
            text(scheme, &law.divergence)
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_nonlinear_name_stays_whole_in_a_flux() {
    let mut scheme = scheme_named(&case_text("hard/mkdv.scheme"), "EC10");
    scheme.claims.retain(|claim| claim.name == "energy");
    let left = found(&scheme);
    assert!(
        left.len() <= 200 && left.contains("phi * phi[0, 1]"),
        "{left}"
    );
}

#[test]
fn a_name_is_taken_up_only_if_it_brings_no_pole_and_no_layer() {
    let takes_up = |definition: &str| {
        let text = format!(
            "scheme S {{ grid t: tau, s: h; field u, v; param c;
                equation a: Dp(u, t) = Dm(v, s); equation b: Dm(v, t) = Dp(u, s);
                let E = {definition}; law energy: ? = Ap(u, t) * a + v * Ap(b, t); }}"
        );
        found(&scheme_named(&text, "S")).contains('E')
    };
    let energy = "(u^2 + v * v[-1, 0]) / 2";
    assert!(takes_up(energy));
    for nothing in [
        "u / u - 1",
        "c / c - 1",
        "u[-1, 0] - u[-1, 0]",
        "u[0, 2] - u[0, 2]",
    ] {
        assert!(!takes_up(&format!("{energy} + {nothing}")), "{nothing}");
    }
}

#[test]
fn long_numbers_and_high_powers_keep_their_laws_short() {
    for (factor, power) in [
        ("1.234567e-11", 2),
        ("2305843009213693951", 3),
        ("1000 * 999 * 998", 2),
        ("1", 40),
    ] {
        let text = format!(
            "scheme S {{ grid t: tau, s: h; field u; let F = u^{power};
                equation e: D(u, t) + {factor} * D0(F, s) = 0; law entropy: ? = F * e; }}"
        );
        let left = found(&scheme_named(&text, "S"));
        assert!(left.len() <= 80, "{left}");
    }
}
