//! Seeded claims: true ones built from the rules, and mutants of them that are mostly false.

use std::collections::BTreeMap;

use crate::dice::Dice;
use crate::rules::{DIFFERENTIAL, LAWS, LEAVES, PIECEWISE, POSITIVE, SMOOTH};

const AXES: [(&str, &str); 3] = [("t", "tau"), ("s", "h"), ("r", "k")];

/// Changes of a sign, a shift, a coefficient, a function or a name.
const MUTATIONS: &[(&str, &str)] = &[
    (" + ", " - "),
    (" - ", " + "),
    ("(-", "("),
    (" * ", " / "),
    (" * ", " * 2 * "),
    (" * ", " * 1.000001 * "),
    ("[1", "[0"),
    ("[0", "[1"),
    ("[-1", "[1"),
    ("1]", "2]"),
    ("0]", "-1]"),
    ("2", "3"),
    ("^2", "^4"),
    ("Dp(", "Dm("),
    ("Dm(", "D0("),
    ("D0(", "Dp("),
    ("Ap(", "Am("),
    ("Am(", "Ap("),
    ("D(", "Dp("),
    ("sin(", "cos("),
    ("cos(", "cosh("),
    ("sinh(", "sin("),
    ("tanh(", "tan("),
    ("exp(", "cosh("),
    ("ln(", "sqrt("),
    ("sqrt(", "abs("),
    ("abs(", "("),
    ("max(", "min("),
    ("min(", "max("),
    (" < ", " <= "),
    (" > ", " >= "),
    (" <= ", " < "),
    (" >= ", " > "),
    ("f_z(", "f("),
    ("g_y(", "g_z("),
    ("(f, ", "(cube, "),
    ("(u", "(v"),
    ("(v", "(p"),
    ("(p", "(u"),
    ("(p", "(abs(u)"),
    ("tau", "h"),
    (", t)", ", s)"),
];

/// One scheme with one claim.
pub struct Case {
    pub source: String,
    pub form: &'static str,
    /// Whether it is true by construction. A mutant may be true by chance.
    pub is_true: bool,
}

/// Two spellings of one value.
type Pair = [String; 2];

struct Generator {
    dice: Dice,
    axes: usize,
    /// Whether holes that need a positive expression get any.
    careless: bool,
    was_careless: bool,
}

pub fn case(seed: u64) -> Case {
    let mut generator = Generator {
        dice: Dice(seed),
        axes: 2,
        careless: false,
        was_careless: false,
    };
    let form = *generator.dice.pick(&[
        "identity", "identity", "identity", "law", "law", "law", "law = 0", "law ? =",
    ]);
    if !form.contains(['0', '?']) && generator.dice.below(6) == 0 {
        generator.axes = 3;
    }
    let is_true = generator.dice.below(2) == 0;
    generator.careless = !is_true && generator.dice.below(3) == 0;
    let (equations, claim) = generator.true_claim(form);
    let claim = if is_true || generator.was_careless {
        claim
    } else {
        generator.mutate(&claim)
    };
    let grid: Vec<_> = AXES[..generator.axes]
        .iter()
        .map(|(axis, step)| format!("{axis}: {step}"))
        .collect();
    let keyword = form.split(' ').next().unwrap_or(form);
    let source = format!(
        "scheme Seed{seed} {{\n    grid {};\n    field u, v, p;\n    param a;\n    function f(z), g(y, z);\n    \
         function cube(z) = z^3 + a * z;\n    assume p > 0;\n    let w = u * v{} - a;\n    {equations}\n    \
         {keyword} claim: {claim};\n}}\n",
        grid.join(", "),
        generator.shift(1, 1),
    );
    Case {
        source,
        form,
        is_true,
    }
}

impl Generator {
    fn shift(&self, axis: usize, steps: i32) -> String {
        format!(
            "{:?}",
            (0..self.axes)
                .map(|other| if other == axis { steps } else { 0 })
                .collect::<Vec<_>>()
        )
    }

    /// The equations, and the two sides of a claim that holds.
    fn true_claim(&mut self, form: &str) -> (String, String) {
        if form == "identity" {
            let depth = 1 + self.dice.below(2);
            let [left, right] = self.rule(depth, false);
            return (String::new(), format!("{left} = {right}"));
        }
        let (equations, left, right) = *self.dice.pick(LAWS);
        let [equations, left, right] = self.fill([equations, left, right], 1, false);
        match form {
            "law = 0" => (equations, format!("{left} = 0")),
            "law ? =" => (equations, format!("? = {right}")),
            _ => (equations, format!("{left} = {right}")),
        }
    }

    fn rule(&mut self, depth: usize, smooth: bool) -> Pair {
        let rules = if smooth {
            SMOOTH
        } else {
            self.dice.pick(&[
                SMOOTH,
                SMOOTH,
                SMOOTH,
                SMOOTH,
                PIECEWISE,
                PIECEWISE,
                DIFFERENTIAL,
            ])
        };
        let (left, right) = *self.dice.pick(rules);
        let sides = if self.dice.below(2) == 0 {
            [left, right]
        } else {
            [right, left]
        };
        self.fill(sides, depth - 1, smooth)
    }

    fn any(&mut self, depth: usize, smooth: bool) -> Pair {
        if depth > 0 && self.dice.below(3) > 0 {
            return self.rule(depth, smooth);
        }
        let leaf = *self.dice.pick(LEAVES);
        self.fill([leaf, leaf], 0, smooth)
    }

    /// Fills the holes. The first template gets one spelling of each, and the others get the second.
    fn fill<const N: usize>(
        &mut self,
        templates: [&str; N],
        depth: usize,
        smooth: bool,
    ) -> [String; N] {
        let (axis, other) = (self.dice.below(self.axes), self.dice.below(self.axes));
        let function = *self.dice.pick(&["f", "cube"]);
        let fixed = [
            ('X', AXES[axis].0.to_owned()),
            ('H', AXES[axis].1.to_owned()),
            ('Y', AXES[other].0.to_owned()),
            ('F', function.to_owned()),
            ('+', self.shift(axis, 1)),
            ('-', self.shift(axis, -1)),
            ('t', self.shift(0, 1)),
            ('u', self.shift(0, -1)),
            ('s', self.shift(1, 1)),
        ];
        let mut holes: BTreeMap<char, Pair> = fixed
            .map(|(hole, text)| (hole, [text.clone(), text]))
            .into();
        std::array::from_fn(|index| {
            let mut parts = templates[index].split('$');
            let mut text = parts.next().unwrap_or_default().to_owned();
            for part in parts {
                let hole = char::from(part.as_bytes()[0]);
                text += &holes
                    .entry(hole)
                    .or_insert_with(|| self.filling(hole, depth, smooth))[index.min(1)];
                text += &part[1..];
            }
            text
        })
    }

    fn filling(&mut self, hole: char, depth: usize, smooth: bool) -> Pair {
        let pair = match hole {
            'P' | 'Q' if self.careless => {
                self.was_careless = true;
                self.any(depth, smooth)
            }
            'P' | 'Q' => {
                let positive = *self.dice.pick(POSITIVE);
                self.fill([positive, positive], 0, smooth)
            }
            _ => self.any(depth, smooth || matches!(hole, 'S' | 'T')),
        };
        pair.map(|text| {
            if text.chars().all(char::is_alphabetic) {
                text
            } else {
                format!("({text})")
            }
        })
    }

    fn mutate(&mut self, claim: &str) -> String {
        let applicable: Vec<_> = MUTATIONS
            .iter()
            .filter(|(from, _)| claim.contains(from))
            .collect();
        if applicable.is_empty() {
            return claim.replacen("= ", "= u * ", 1);
        }
        let (from, to) = **self.dice.pick(&applicable);
        let places: Vec<_> = claim.match_indices(from).map(|(place, _)| place).collect();
        let place = *self.dice.pick(&places);
        format!("{}{to}{}", &claim[..place], &claim[place + from.len()..])
    }
}
