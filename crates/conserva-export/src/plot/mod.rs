//! Line plots and heat maps, as SVG, PNG and PDF.
//!
//! A [`Figure`] is laid out as a list of shapes, which are written as SVG, from which resvg makes the PNG
//! and svg2pdf the PDF.
//! Values that cannot be drawn (NaN, infinities, and those that are not
//! positive on a logarithmic axis) leave a gap.
//!
//! ```
//! use conserva_export::plot::{Figure, Line};
//!
//! let svg = Figure::new("Squares")
//!     .x_label("n")
//!     .y_label("n²")
//!     .line(Line::new("exact", [1.0, 2.0, 3.0], [1.0, 4.0, 9.0]))
//!     .to_svg();
//! assert!(svg.contains("Squares"));
//! ```

mod axis;
mod figure;
mod heat;
mod layout;
mod render;
mod scene;
mod svg;

pub use figure::{Curve, Figure, Line, Stroke};
pub use heat::HeatMap;
pub use render::escape;
pub use scene::Color;

/// On paper a figure of the usual width is 175 mm wide, and its numbers are set in 8 points.
const UNITS_PER_MM: f64 = layout::WIDTH / 175.0;
/// A heat map's pixels for each unit of a PDF, which makes 330 to the inch.
const PRINT_RESOLUTION: usize = 3;

impl Figure {
    /// The text of an SVG file, which may also stand inside an HTML page.
    pub fn to_svg(&self) -> String {
        svg::draw(&layout::arrange(self, 1))
    }

    /// The bytes of a PNG file.
    pub fn to_png(&self) -> Vec<u8> {
        render::png(&render::pixels(&self.to_svg()))
    }

    /// The bytes of a PDF file of one page. Lines and text are vectors, and the font is embedded.
    pub fn to_pdf(&self) -> Vec<u8> {
        let scene = layout::arrange(self, PRINT_RESOLUTION);
        let units_per_mm = self.width.map_or(UNITS_PER_MM, |mm| scene.width / mm);
        render::pdf(&svg::draw(&scene), 25.4 * units_per_mm)
    }
}
