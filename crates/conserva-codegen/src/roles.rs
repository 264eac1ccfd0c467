//! What each stage of a kernel computes, for its name and its comment.

use conserva_kernel::{Action, Kernel, LawRole, Pass, Schedule, Signature, Space};
use proc_macro2::Ident;

use crate::names::{Scope, camel_case};

/// What a stage is for.
pub(crate) struct Role {
    pub name: Ident,
    pub title: String,
    /// Whether an ordinary step spends its time there. Only then is it compiled for every instruction set.
    pub hot: bool,
    /// Whether the solver checks all of its outputs.
    pub checked: bool,
}

/// A pass, with a name and words for what it gives.
struct Purpose {
    pass: Pass,
    name: String,
    gives: String,
    hot: bool,
}

fn purpose(pass: &Pass, name: impl Into<String>, gives: impl Into<String>, hot: bool) -> Purpose {
    Purpose {
        pass: pass.clone(),
        name: name.into(),
        gives: gives.into(),
        hot,
    }
}

/// The role of each stage.
pub(crate) fn roles(kernel: &Kernel) -> Vec<Role> {
    let Kernel {
        schedule,
        structure,
        ..
    } = kernel;
    let mut purposes = match structure.signature {
        Some(signature) => of_residuals(schedule, signature),
        None => of_step(kernel),
    };
    let steady = |it: &usize| {
        purpose(
            &(*it..it + 1),
            "OfCoordinates",
            "a function of the coordinates alone",
            false,
        )
    };
    purposes.extend(structure.steady.iter().map(steady));
    let mut scope = Scope::default();
    let role = |stage: usize| {
        // Plans share passes, and the first to use one names it.
        let own = purposes.iter().find(|it| it.pass.contains(&stage));
        let Purpose {
            pass,
            name,
            gives,
            hot,
        } = own.expect("every stage belongs to a pass");
        let is_last = stage + 1 == pass.end;
        Role {
            name: scope.numbered(&if is_last {
                name.clone()
            } else {
                format!("SharedFor{name}")
            }),
            title: match is_last {
                true => format!("Gives {gives}."),
                false => format!("Gives values that neighbouring points share, for {gives}."),
            },
            hot: *hot && schedule.spatial[0],
            checked: schedule.is_checked(stage),
        }
    };
    (0..schedule.stages.len()).map(role).collect()
}

fn of_step(
    Kernel {
        schedule,
        structure,
        ..
    }: &Kernel,
) -> Vec<Purpose> {
    let mut purposes = vec![purpose(
        &schedule.check,
        "Assumptions",
        "the assumptions",
        true,
    )];
    for (place, plan) in schedule.plans.iter().enumerate() {
        for action in &plan.actions {
            let names =
                Vec::from_iter(action.fields().iter().map(|it| &*schedule.fields[*it].name));
            // The names of many fields would be no help.
            let fields = camel_case(&names[..names.len().min(4)].join("_"));
            let (list, hot) = (format!("`{}`", names.join("`, `")), place == 0);
            match action {
                Action::Explicit(_, pass) => purposes.push(purpose(
                    pass,
                    format!("New{fields}"),
                    format!("the new {list}"),
                    hot,
                )),
                Action::Implicit(block) => purposes.extend(
                    [
                        (&block.prepare, "Invariants", "the hoisted invariants", hot),
                        (
                            &block.assemble,
                            "NewtonRows",
                            "the residuals and the Jacobian",
                            hot,
                        ),
                        (
                            &block.floor,
                            "RoundOff",
                            "the residuals and round-off floors",
                            hot,
                        ),
                        (
                            &block.guards,
                            "Guards",
                            "the assumptions on the unknowns",
                            false,
                        ),
                    ]
                    .map(|(pass, name, what, hot)| {
                        purpose(
                            pass,
                            format!("{name}Of{fields}"),
                            format!("{what} of the system for {list}"),
                            hot,
                        )
                    }),
                ),
            }
        }
    }
    for closure in &structure.closures {
        let field = camel_case(&schedule.fields[closure.field].name);
        let gives = format!("the closure `{}`", closure.name);
        let stage = closure.stage..closure.stage + 1;
        purposes.push(purpose(&stage, format!("ClosureOf{field}"), gives, false));
    }
    for (entry, law) in schedule.laws.iter().enumerate() {
        // A source is summed in every step, and so is the density of a dissipation law.
        let role = structure.law_role(entry);
        let mut add = |stage: usize, name: &str, what: &str| {
            let hot = stage == law.density && role != LawRole::Density;
            let name = format!("{name}Of{}", camel_case(&law.name));
            let gives = format!("{what} of the law `{}` and the size of its terms", law.name);
            purposes.push(purpose(&(stage..stage + 1), name, gives, hot));
        };
        match role {
            LawRole::Source => add(law.density, "Source", "a part of the source"),
            _ => add(law.density, "Density", "a part of the density"),
        }
        match &structure.axes[..] {
            [] | [_] => add(law.flux[0], "Flux", "the flux"),
            axes => axes.iter().zip(law.flux.0).for_each(|(axis, flux)| {
                add(
                    flux,
                    &format!("Flux{}", camel_case(axis)),
                    &format!("the flux along `{axis}`"),
                )
            }),
        }
    }
    purposes
}

fn of_residuals(schedule: &Schedule<Space>, signature: Signature) -> Vec<Purpose> {
    let of_plan = |place: usize, pass: &Pass| {
        let (name, by) = match place {
            0 => return purpose(pass, "Residual", "the residuals", true),
            1 => ("Values".to_owned(), "the unknown values"),
            _ if place + 1 == schedule.plans.len() => ("Params".into(), "the parameters"),
            _ if signature.has_rates => (format!("Rates{}", place - 1), "a derivative in time"),
            _ => (format!("Earlier{}", place - 1), "an earlier layer"),
        };
        purpose(
            pass,
            format!("JacobianBy{name}"),
            format!("the residuals and their derivatives by {by}"),
            true,
        )
    };
    let plans = schedule.plans.iter().enumerate();
    let purposes = plans.filter_map(|(place, plan)| match plan.actions.first()? {
        Action::Implicit(block) => Some(of_plan(place, &block.assemble)),
        Action::Explicit(..) => None,
    });
    purposes.collect()
}
