//! `check --certify` and `verify`.

use crate::{Desk, FALSE_LAW, TRUE_LAW, assert_snapshot};

const CERTIFY: [&str; 4] = ["check", "heat.scheme", "--certify", "heat.proof"];
const VERIFY: [&str; 3] = ["verify", "heat.scheme", "heat.proof"];

fn certified(statements: &str) -> (Desk, String) {
    let desk = Desk::with(statements);
    desk.run(&CERTIFY);
    let proofs = std::fs::read_to_string(desk.path("heat.proof")).unwrap();
    (desk, proofs)
}

#[test]
fn verify_gives_the_verdicts_without_the_prover() {
    let (desk, proofs) = certified(&format!(
        "{TRUE_LAW} {FALSE_LAW} law moment: ? = s * heat; law open: Dp(2 * u, t) - 2 * k * Dm(Dp(u, s), s) = 0;
        identity kink: max(u, 0) * min(u, 0) = 0; symmetry scaling {{ u: u }} order accuracy: heat = [1, 2];"
    ));
    assert_snapshot("proofs", &proofs);
    desk.run(&[&CERTIFY[..], &["--no-cache"]].concat());
    assert_eq!(
        std::fs::read(desk.path("heat.proof")).unwrap(),
        proofs.as_bytes()
    );

    let checked = desk.run(&["check", "heat.scheme", "--format=json"]).json();
    std::fs::remove_dir_all(desk.path("cache")).unwrap();
    let verified = desk.run(&[&VERIFY[..], &["--format=json"]].concat());
    assert!(verified.err.is_empty() && !desk.path("cache").exists());
    let verified = verified.expect_status(1).json();
    let [checked, verified] = [&checked, &verified].map(|it| &it["schemes"][0]["claims"]);
    for claim in 0..6 {
        for key in ["verdict", "certified", "law", "witness"] {
            assert_eq!(checked[claim][key], verified[claim][key]);
        }
    }
    assert!(checked[0]["certified"] == true && checked[6]["certified"] == false);
    assert!(checked[6]["verdict"] == "proved" && verified[6]["verdict"] == "undecided");
}

#[test]
fn evidence_for_another_claim_leaves_it_undecided() {
    let [true_law, false_law] = [TRUE_LAW.to_owned(), FALSE_LAW.replace("sign", "mass")];
    for (saved, stated, reason) in [
        (&true_law, &false_law, "the checker rejected"),
        (&false_law, &true_law, "witness was not confirmed"),
        (&String::new(), &true_law, "hold nothing for it"),
    ] {
        let desk = Desk::with(stated);
        desk.write("heat.proof", &certified(saved).1);
        let out = desk.run(&VERIFY).expect_status(3).out;
        assert!(out.contains(reason), "{out}");
    }
}

#[test]
fn a_found_side_cannot_narrow_the_claim() {
    let growth = "grid t: tau; field u; param k; equation e: Dp(u, t) = k * u; law l: ? = e;";
    let edge = "grid s: h; field u; assume s > 0; assume h > 1/10; equation e: Dp(u, s) = max(1 - s, 0); law l: Dp(u, s) = 0;";
    let (equal, far) = (
        r#"["assume","expand"]"#,
        r#"["assume",{"sum":["s - 10 * h","10 * h - 1"]},"expand"]"#,
    );
    for (statements, found, steps, values) in [
        (
            growth,
            "Dp(u + 0 * sqrt(-u^2), t)",
            equal,
            r#""u":"0","u[1]":"0""#,
        ),
        (growth, "Dp(u + 0 * sqrt(-k^2), t)", equal, r#""k":"0""#),
        (edge, "e + 0 * e[-10]", far, r#""s":"100""#),
    ] {
        let desk = Desk::new();
        desk.write("heat.scheme", &format!("scheme A {{ {statements} }}"));
        // The forgery may have a proof for each further obligation.
        for count in 1..4 {
            let proofs = vec![format!(r#"{{"steps":{steps}}}"#); count].join(",");
            let certificate = format!(
                r#"{{"found":["{found}"],"proofs":[{proofs}],"point":{{"values":{{{values}}}}}}}"#
            );
            let entry = format!(
                r#"{{"scheme":"A","claim":"l","digest":"","evidence":{{"certificate":{certificate}}}}}"#
            );
            desk.write(
                "heat.proof",
                &format!("{{\"format\":\"conserva proofs\",\"version\":1}}\n{entry}"),
            );
            assert!(desk.run(&VERIFY).expect_status(3).out.contains("rejected"));
        }
    }
}

#[test]
fn proofs_as_other_systems_save_them_are_read() {
    let (desk, proofs) = certified(TRUE_LAW);
    desk.write(
        "heat.proof",
        &format!("\u{feff}{}", proofs.replace('\n', "\r\n\r\n")),
    );
    desk.run(&VERIFY).expect_status(0);
    desk.write("heat.proof", &format!("{proofs}<<<<<<< HEAD\n"));
    assert!(desk.run(&VERIFY).expect_status(0).err.contains("line 3"));
}

#[test]
fn other_files_are_neither_read_nor_replaced() {
    let (desk, proofs) = certified(TRUE_LAW);
    for (text, cause) in [
        (String::new(), "not a file of proofs"),
        (
            proofs.replace("\"version\":1", "\"version\":2"),
            "version 2",
        ),
        (proofs.repeat(30_000), "file_size"),
    ] {
        desk.write("heat.proof", &text);
        desk.run(&VERIFY).expect_refusal(cause);
    }
    desk.run(&["check", "heat.scheme", "--certify", "heat.scheme"])
        .expect_refusal("not a file of proofs");
    desk.run(&["check", "heat.scheme"]).expect_status(0);
}

#[test]
fn a_step_that_explodes_is_cut_off() {
    let (desk, proofs) = certified(TRUE_LAW);
    for formula in [
        "(u + k + h + t + s)^9999",
        "((((7^9999)^9999)^9999)^9999) * u",
        "sin(2^30 * u) + sin(u)",
    ] {
        let steps = format!(r#"[{{"angle":"u"}},{{"sum":["{formula}"]}},"expand"]"#);
        desk.write("heat.proof", &proofs.replace(r#"["expand"]"#, &steps));
        let limited = [&VERIFY[..], &["--limit=terms=2000"]].concat();
        assert!(desk.run(&limited).expect_status(3).out.contains("rejected"));
    }
}
