//! Both forms of the scheme, as the macro generates them from the files under `schemes/`.
//! Those named `Implicit…` have the implicit magnetic term, which is not in the paper.
//!
//! A checkpoint holds the checksum of its file, so any edit there, even of a comment, keeps older runs from resuming.

use crate::{Bottom, Form};

conserva::include_scheme!("schemes/two_layer.scheme");
conserva::include_scheme!("schemes/three_layer.scheme");
conserva::include_scheme!("schemes/implicit.scheme");

/// The text of the file that defines the paper's schemes in this form.
pub fn source(form: Form) -> &'static str {
    match form {
        Form::TwoLayer => include_str!("../schemes/two_layer.scheme"),
        Form::ThreeLayer => include_str!("../schemes/three_layer.scheme"),
    }
}

macro_rules! bottom_serves_as {
    ($($functions:ident),*) => {$(
        impl $functions for Bottom {
            fn b(&self, z: f64) -> f64 {
                self.derivative(0, z)
            }

            fn b_z(&self, z: f64) -> f64 {
                self.derivative(1, z)
            }

            fn b_z_z(&self, z: f64) -> f64 {
                self.derivative(2, z)
            }
        }
    )*};
}

bottom_serves_as!(
    TwoLayerCurvedFunctions,
    ThreeLayerCurvedFunctions,
    ImplicitTwoLayerCurvedFunctions,
    ImplicitThreeLayerCurvedFunctions
);
