//! What one condition gives at one place.

use super::{Fault, Layers, Value};
use crate::boundary::{Boundary, Data};
use crate::grid::Place;

pub(super) struct Datum {
    /// The field whose condition it is.
    pub field: usize,
    /// Its place in a message.
    point: isize,
    condition: Boundary,
    /// Its place on the side, and the nearest one within the box.
    places: [Place; 2],
    /// Each field that the condition reads, at that place and time, as a weighted sum.
    pub inputs: Vec<Vec<(Value, f64)>>,
    /// The values of those sums, and the derivative by each.
    arguments: Vec<f64>,
    derivatives: Vec<f64>,
    value: f64,
    /// When the value was computed.
    time: f64,
    pass: u64,
}

impl Datum {
    pub fn new(
        (field, point): (usize, isize),
        condition: Boundary,
        places: [Place; 2],
        inputs: Vec<Vec<(Value, f64)>>,
    ) -> Self {
        Datum {
            field,
            point,
            condition,
            places,
            arguments: vec![0.0; inputs.len()],
            derivatives: vec![0.0; inputs.len()],
            inputs,
            value: f64::NAN,
            time: f64::NAN,
            pass: 0,
        }
    }

    pub fn value(&mut self, time: f64, pass: u64, layers: &Layers) -> f64 {
        let time = if self.condition.is_steady() {
            0.0
        } else {
            time
        };
        if time == self.time && (pass == self.pass || self.inputs.is_empty()) {
            return self.value;
        }
        let [place, inside] = self.places;
        self.value = match &self.condition.data {
            Data::Coupled(coupled) => {
                for (argument, terms) in self.arguments.iter_mut().zip(&self.inputs) {
                    *argument = (terms.iter().map(|(it, weight)| weight * layers.get(*it))).sum();
                }
                (coupled.function)(time, place, &self.arguments, &mut self.derivatives)
            }
            Data::Varying(varying) => varying.near(time, place, inside),
            _ => self.condition.value(time),
        };
        (self.time, self.pass) = (time, pass);
        self.value
    }

    /// The values on the new layers that it reads, each with the derivative by it when it was last computed.
    pub fn derivatives(&self) -> impl Iterator<Item = (Value, f64)> {
        let inputs = self.inputs.iter().zip(&self.derivatives);
        inputs.flat_map(|(terms, derivative)| {
            let new = terms.iter().filter(|(value, _)| value.age == 0);
            new.map(move |(value, weight)| (*value, weight * derivative))
        })
    }

    /// How far rounding the values that it reads can move it, in units of the machine epsilon.
    pub fn size(&self, layers: &Layers) -> f64 {
        let inputs = self.inputs.iter().zip(&self.derivatives);
        let terms = inputs.flat_map(|(terms, derivative)| {
            (terms.iter()).map(move |(it, weight)| (derivative * weight * layers.get(*it)).abs())
        });
        terms.sum()
    }

    pub fn fault(&self) -> Fault {
        Fault {
            field: self.field,
            point: self.point,
            reads_solution: !self.inputs.is_empty(),
        }
    }
}
