//! Sorts a builder's boundary conditions and jumps by axis and field.

use conserva_kernel::{Schedule, Space, Structure};

use crate::boundary::{Conditions, Data};
use crate::error::refuse;
use crate::model::find;
use crate::{Boundary, Grid, SetupError};

/// A setting for one field, along one axis or along all that suit it.
struct Setting<T> {
    field: String,
    axis: Option<String>,
    value: T,
}

impl<T> Setting<T> {
    fn new(field: &str, axis: Option<&str>, value: T) -> Self {
        Setting {
            field: field.into(),
            axis: axis.map(str::to_owned),
            value,
        }
    }

    /// Its field and its axes. If no axis `suits`, it gives the first, which then refuses the setting.
    fn targets(
        &self,
        schedule: &Schedule<Space>,
        structure: &Structure,
        suits: &[bool],
    ) -> Result<(usize, Vec<usize>), SetupError> {
        let names = schedule.fields.iter().map(|field| &*field.name);
        let field = find("field", &self.field, names)?;
        let mut axes: Vec<usize> = match &self.axis {
            Some(name) => vec![find("axis", name, structure.axes.iter().map(|it| &**it))?],
            None => (0..suits.len()).filter(|axis| suits[*axis]).collect(),
        };
        axes.resize(axes.len().max(1), 0);
        Ok((field, axes))
    }
}

/// The conditions that a builder has been given, in their order.
#[derive(Default)]
pub(crate) struct Sides {
    boundaries: Vec<Setting<[Boundary; 2]>>,
    jumps: Vec<Setting<f64>>,
}

impl Sides {
    pub fn set(&mut self, field: &str, axis: Option<&str>, sides: [Boundary; 2]) {
        self.boundaries.push(Setting::new(field, axis, sides));
    }

    pub fn set_jump(&mut self, field: &str, axis: Option<&str>, jump: f64) {
        self.jumps.push(Setting::new(field, axis, jump));
    }

    /// The conditions of each field along each axis.
    pub fn by_axis(
        self,
        schedule: &Schedule<Space>,
        structure: &Structure,
        grid: &Grid,
    ) -> Result<Vec<Vec<Conditions>>, SetupError> {
        let (has_ends, periodic): (Vec<_>, Vec<_>) =
            grid.lines().map(|it| (it.has_ends(), it.periodic)).unzip();
        let mut sorted = vec![vec![Conditions::default(); schedule.fields.len()]; periodic.len()];
        for setting in self.boundaries {
            let (field, axes) = setting.targets(schedule, structure, &has_ends)?;
            for condition in setting.value.iter().flat_map(Boundary::conditions) {
                let taken = match &condition.data {
                    Data::Varying(varying) => varying.axes,
                    Data::Coupled(coupled) => coupled.axes,
                    _ => continue,
                };
                let what = format!("the boundary condition of `{}`", setting.field);
                check_coordinates(grid, taken, &what)?;
            }
            let [left, right] = setting.value;
            let sides = match grid.is_box() {
                true => [left, right],
                false => [left.at_end(grid.start), right.at_end(grid.end)],
            };
            for axis in axes {
                sorted[axis][field].sides = sides.clone();
            }
        }
        for setting in self.jumps {
            let (field, axes) = setting.targets(schedule, structure, &periodic)?;
            let [axis] = axes[..] else {
                let name = &setting.field;
                refuse!("several axes are periodic, so the jump of `{name}` needs `jump_along`");
            };
            sorted[axis][field].jump = Some(setting.value);
        }
        Ok(sorted)
    }
}

/// Refuses a user's function that takes too few coordinates.
pub(super) fn check_coordinates(grid: &Grid, taken: usize, what: &str) -> Result<(), SetupError> {
    let axes = grid.space_axes();
    if taken < axes {
        refuse!(
            "the grid has {axes} axes, but {what} is a function of {taken}; the methods that end in `_at` take several"
        );
    }
    Ok(())
}
