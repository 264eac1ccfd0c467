//! Seeded mutations of the cases. `FUZZ_ROUNDS` asks for a longer run.

use conserva_syntax::{Colour, Limits, Source, parse_file, parse_tokens};
use fastrand::Rng;

use crate::valid_cases;

const PIECES: &str = "( ) [ ] { } ; , : = ? # ^ ** - / < != 0 1e 9e9 . /* */ // /// r# _ · − é \0 \r \" ' if else scheme \
    extends grid field at param function let assume equation law identity symmetry order exact Dp divdiff min pi b_z t u";

fn mutate(text: &str, rng: &mut Rng) -> String {
    let pieces: Vec<&str> = PIECES.split(' ').collect();
    let mut words: Vec<&str> = text
        .split_inclusive(|c: char| !c.is_alphanumeric())
        .collect();
    for _ in 0..rng.usize(1..4) {
        let (at, other) = (rng.usize(..words.len()), rng.usize(..words.len()));
        match rng.usize(..10) {
            0 => words.truncate(at + 1),
            1 | 2 => words.swap(at, other),
            3 | 4 => words[at] = "",
            5 | 6 => words[at] = words[other],
            _ => drop(words.splice(at..at, [pieces[rng.usize(..pieces.len())], " "])),
        }
    }
    words.concat()
}

#[test]
fn mutated_files_are_read_or_refused() {
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(1500, |rounds| rounds.parse().unwrap());
    let (cases, mut rng) = (valid_cases(), Rng::with_seed(7));
    for _ in 0..rounds {
        let source = Source::new("fuzz", &mutate(&cases[rng.usize(..cases.len())], &mut rng));
        let text = source.text();
        let parsed = parse_file(text);
        if let Ok(tokens) = text.parse() {
            let (from_tokens, _) = parse_tokens(tokens, &Limits::default());
            assert_eq!(from_tokens.is_ok(), parsed.is_ok(), "{text}");
        }
        match parsed {
            Ok(schemes) => {
                for scheme in &schemes {
                    for definition in scheme.lets.iter().chain(&scheme.equations) {
                        assert!(
                            scheme.parse_expr(&scheme.show(&definition.expr)).is_ok(),
                            "{text}"
                        );
                    }
                    assert!(
                        scheme
                            .claims
                            .iter()
                            .all(|claim| scheme.show_claim(claim).contains(&claim.name))
                    );
                }
            }
            Err(errors) => {
                assert!(errors.iter().all(|error| {
                    text.get(error.span.start as usize..error.span.end as usize)
                        .is_some()
                }));
                assert!(
                    source
                        .render(&errors[..1], Colour::Plain)
                        .starts_with("error"),
                    "{text}"
                );
            }
        }
    }
}
