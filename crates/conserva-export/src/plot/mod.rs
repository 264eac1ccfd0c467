//! Line plots and heat maps, as SVG and PNG.
//!
//! A [`Figure`] is laid out once, as a list of shapes, which both formats then draw. The font is built in, so a
//! figure looks the same on every machine. Values that cannot be drawn (NaN, infinities, and those that are not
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
mod font;
mod heat;
mod layout;
mod raster;
mod scene;
mod svg;

pub use figure::{Figure, Line, Stroke};
pub use heat::HeatMap;
pub use scene::Color;
pub use svg::escape;
