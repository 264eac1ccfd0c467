//! The table `[output]`: what to write, and when.

use conserva_export::plot::Figure;

use crate::{Entry, FigureFormat, Result, Scope, SpaceGrid};

/// Past this many cells of a box, frames go to CSV only on request.
const MOST_CSV_CELLS: usize = 1_000_000;

/// The keys that a steady problem has too.
const TIMELESS_KEYS: [&str; 6] = [
    "formats",
    "against",
    "labels",
    "units",
    "figures",
    "figure_width",
];

/// How figures are saved.
#[derive(Clone, Debug)]
pub(crate) struct FigureStyle {
    pub formats: Vec<FigureFormat>,
    /// In millimetres.
    pub width: Option<f64>,
}

impl FigureStyle {
    pub fn read(output: &Entry<'_>) -> Result<Self> {
        let choices = FigureFormat::PICTURES.map(|format| (format.extension(), format));
        let formats = (output.get("figures"))
            .optional(|list| list.items().iter().map(|it| it.choice(&choices)).collect())?;
        let width = output.get("figure_width").optional(|entry| {
            let width =
                (entry.literal()).ok_or_else(|| entry.expected("a number of millimetres"))?;
            width_problem(width).map_or(Ok(width), |problem| Err(entry.error(problem)))
        })?;
        Ok(Self {
            formats: formats.unwrap_or(vec![FigureFormat::Svg, FigureFormat::Png]),
            width,
        })
    }

    /// The figure at this width.
    pub fn sized(&self, figure: Figure) -> Figure {
        self.width.into_iter().fold(figure, Figure::width)
    }
}

/// Why a figure cannot have this width.
pub(crate) fn width_problem(width: f64) -> Option<String> {
    let (least, most) = Figure::WIDTHS.into_inner();
    (!Figure::WIDTHS.contains(&width))
        .then(|| format!("it is in millimetres, from {least} to {most}, and {width} is not"))
}

/// The kinds of file to write.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Formats {
    pub csv: bool,
    /// Whether that includes the frames.
    pub csv_frames: bool,
    pub netcdf: bool,
    pub plots: bool,
}

impl Formats {
    fn read(output: &Entry<'_>) -> Result<Self> {
        let formats = output.get("formats");
        let mut wanted = [!formats.is_set(); 3];
        for item in formats.items() {
            if let Ok(picture @ ("pdf" | "png" | "svg")) = item.text() {
                return Err(item.error(format!("list `{picture}` under `output.figures`")));
            }
            wanted[item.choice(&[("csv", 0), ("netcdf", 1), ("plots", 2)])?] = true;
        }
        let [csv, netcdf, plots] = wanted;
        Ok(Formats {
            csv,
            csv_frames: csv,
            netcdf,
            plots,
        })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Output {
    pub formats: Formats,
    pub figures: FigureStyle,
    /// The steps from one frame to the next, at least 1.
    spacing: Option<f64>,
    listed_steps: Vec<u64>,
    pub checkpoint_steps: Option<u64>,
}

impl Output {
    pub(super) fn read(
        entry: &Entry<'_>,
        scope: &Scope,
        (start, step, steps): (f64, f64, u64),
        axes: &[SpaceGrid],
    ) -> Result<Self> {
        let points: usize = axes.iter().map(|axis| axis.cells).product();
        entry.only(&[&["every", "times", "checkpoint_every"], &TIMELESS_KEYS[..]].concat())?;
        let in_steps = |key| {
            entry
                .get(key)
                .optional(|entry| Ok((scope.positive(entry)? / step).max(1.0)))
        };
        let nearest_step = |entry: &Entry<'_>| match scope.number(entry)? {
            time if time < start => {
                Err(entry.error(format!("{time} is before the start, {start}")))
            }
            time => Ok(((time - start) / step).round() as u64),
        };
        let times = entry.get("times").items();
        let mut listed_steps = times.iter().map(nearest_step).collect::<Result<Vec<_>>>()?;
        listed_steps.sort_unstable();
        let default_frames = if points == 1 {
            1000
        } else {
            (200_000 / points as u64).clamp(1, 50)
        };
        let default_spacing =
            (!entry.get("times").is_set()).then(|| steps.div_ceil(default_frames).max(1) as f64);
        let mut formats = Formats::read(entry)?;
        formats.csv_frames &=
            entry.get("formats").is_set() || axes.len() < 2 || points <= MOST_CSV_CELLS;
        Ok(Self {
            formats,
            figures: FigureStyle::read(entry)?,
            spacing: in_steps("every")?.or(default_spacing),
            listed_steps,
            checkpoint_steps: in_steps("checkpoint_every")?.map(|steps| steps.round() as u64),
        })
    }

    /// The only frame of a steady problem is its solution.
    pub(super) fn of_steady(entry: &Entry<'_>) -> Result<Self> {
        Ok(Self {
            formats: Formats {
                csv_frames: false,
                ..Formats::read(&entry.only(&TIMELESS_KEYS)?)?
            },
            figures: FigureStyle::read(entry)?,
            spacing: None,
            listed_steps: vec![1],
            checkpoint_steps: None,
        })
    }

    /// Whether this is the step nearest to one of the chosen times.
    pub fn has_frame(&self, step: u64) -> bool {
        let is_nearest =
            |spacing: f64| ((step as f64 / spacing).round() * spacing).round() == step as f64;
        self.spacing.is_some_and(is_nearest) || self.listed_steps.binary_search(&step).is_ok()
    }
}
