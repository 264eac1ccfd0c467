//! Formulas as runs of pieces with estimated widths, and their division into lines.
//!
//! Brackets get fixed sizes, since `\left` and `\right` cannot span lines.

/// The width of a line in em: the text of a plain `article`, less an equation number.
pub(super) const LINE: f32 = 30.0;
pub(super) const LETTER: f32 = 0.6;
pub(super) const SCRIPT_LETTER: f32 = 0.42;

/// How far a formula rises above a line of plain letters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Height {
    #[default]
    Plain,
    Brackets,
    Nested,
    Fraction,
    Stack,
}

#[derive(Clone, Debug)]
struct Piece {
    text: String,
    width: f32,
    /// The cost of starting a line with it, and what then goes before it.
    line_start: Option<(f32, &'static str)>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Formula {
    pieces: Vec<Piece>,
    pub height: Height,
}

impl Formula {
    pub fn new(text: impl Into<String>, width: f32) -> Self {
        Self::default().push(text, width)
    }

    pub fn push(mut self, text: impl Into<String>, width: f32) -> Self {
        self.pieces.push(Piece {
            text: text.into(),
            width,
            line_start: None,
        });
        self
    }

    /// Adds an operator that may start a line, at this cost and after this prefix.
    pub fn breakable(mut self, text: &str, width: f32, cost: f32, prefix: &'static str) -> Self {
        let line_start = Some((cost, prefix));
        self.pieces.push(Piece {
            text: text.to_owned(),
            width,
            line_start,
        });
        self
    }

    pub fn then(mut self, other: Self) -> Self {
        self.pieces.extend(other.pieces);
        self.raised(other.height)
    }

    pub fn relation(self, sign: &str, right: Self) -> Self {
        self.breakable(&format!(" {sign} "), 1.4, 0.0, "")
            .then(right)
    }

    pub fn raised(mut self, height: Height) -> Self {
        self.height = self.height.max(height);
        self
    }

    pub fn bracketed(self) -> Self {
        self.between("(", ")")
    }

    pub fn between(mut self, open: &str, close: &str) -> Self {
        let (size, width, height) = match self.height {
            Height::Plain => ("", 0.4, Height::Brackets),
            Height::Brackets | Height::Nested => ("big", 0.5, Height::Nested),
            Height::Fraction => ("bigg", 0.75, Height::Fraction),
            Height::Stack => ("Bigg", 0.8, Height::Stack),
        };
        let sized = |side, bracket: &str| match size {
            "" => bracket.to_owned(),
            _ => format!("\\{size}{side}{bracket}"),
        };
        for (cost, _) in self.pieces.iter_mut().filter_map(|p| p.line_start.as_mut()) {
            *cost += 2.0;
        }
        let opened = Self::new(sized('l', open), width).then(self);
        opened.push(sized('r', close), width).raised(height)
    }

    pub fn width(&self) -> f32 {
        self.pieces.iter().map(|piece| piece.width).sum()
    }

    pub fn text(&self) -> String {
        joined(&self.pieces)
    }

    /// A numbered display, on as many lines as it needs.
    pub fn display(&self) -> String {
        let lines = self.lines();
        if let [line] = &lines[..] {
            return format!("\\begin{{equation}}\n  {line}\n\\end{{equation}}\n");
        }
        let body = lines.join(" \\notag\\\\\n  &\\quad ");
        format!("\\begin{{align}}\n  &{body}\n\\end{{align}}\n")
    }

    /// The cheapest division: few lines of like length, broken outside brackets where that is possible.
    pub fn lines(&self) -> Vec<String> {
        let count = self.pieces.len();
        // For each piece, the least cost of the lines from there on, and where the first of them ends.
        let mut best = vec![(0.0, count); count + 1];
        for start in (0..count).rev() {
            let mut width = if start == 0 { 0.0 } else { 1.5 };
            best[start].0 = f32::INFINITY;
            for end in start + 1..=count {
                width += self.pieces[end - 1].width;
                let next = self
                    .pieces
                    .get(end)
                    .map_or(Some((0.0, "")), |p| p.line_start);
                let Some((break_cost, _)) = next else {
                    continue;
                };
                let slack = 1.0 - width / LINE;
                let fit = if slack < 0.0 {
                    100.0 * (1.0 - slack)
                } else {
                    slack * slack
                };
                let cost = 1.0 + fit + break_cost + best[end].0;
                if cost < best[start].0 {
                    best[start] = (cost, end);
                }
                if slack < 0.0 {
                    break;
                }
            }
        }
        let starts = std::iter::successors(Some(0), |&start| Some(best[start].1));
        let line = |start: usize| {
            let prefix = self.pieces[start]
                .line_start
                .map_or("", |(_, prefix)| prefix);
            format!(
                "{prefix}{}",
                joined(&self.pieces[start..best[start].1]).trim_start()
            )
        };
        starts
            .take_while(|&start| start < count)
            .map(line)
            .collect()
    }
}

fn joined(pieces: &[Piece]) -> String {
    pieces.iter().map(|piece| piece.text.as_str()).collect()
}
