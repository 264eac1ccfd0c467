//! Line plots and heat maps, as SVG and PNG.
//!
//! A [`Figure`] is laid out as a list of shapes, which are written as SVG, and resvg makes the PNG from that.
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

pub use figure::{Figure, Line, Stroke};
pub use heat::HeatMap;
pub use render::escape;
pub use scene::Color;

impl Figure {
    /// The text of an SVG file, which may also stand inside an HTML page.
    pub fn to_svg(&self) -> String {
        svg::draw(&layout::arrange(self))
    }

    /// The bytes of a PNG file.
    pub fn to_png(&self) -> Vec<u8> {
        render::png(&render::pixels(&self.to_svg()))
    }
}
