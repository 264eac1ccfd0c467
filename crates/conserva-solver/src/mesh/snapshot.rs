//! A copy of the layers and the clock, to return to after trial work.

use super::{Clock, Mesh};

pub(crate) struct Snapshot {
    clock: Clock,
    /// The layers of each field by age, with their ghosts.
    layers: Vec<Vec<Vec<f64>>>,
}

impl Snapshot {
    pub fn of(mesh: &Mesh) -> Self {
        let fields = mesh.layers.iter().enumerate().map(|(field, layers)| {
            let valid = &layers[..mesh.valid_layers(field)];
            valid.iter().map(|layer| layer.to_vec()).collect()
        });
        Snapshot {
            clock: mesh.clock,
            layers: fields.collect(),
        }
    }

    /// The newest layer of a field.
    pub fn newest(&mut self, field: usize) -> &mut [f64] {
        &mut self.layers[field][0]
    }

    pub fn restore(&self, mesh: &mut Mesh) {
        for (layers, saved) in mesh.layers.iter_mut().zip(&self.layers) {
            for (layer, saved) in layers.iter_mut().zip(saved) {
                layer.copy_from_slice(saved);
            }
        }
        mesh.clock = self.clock;
        mesh.update_constants();
    }
}
