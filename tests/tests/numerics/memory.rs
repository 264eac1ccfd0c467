//! Neither a step nor an operator allocates.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::f64::consts::TAU;

use conserva::{Boundary, By, Grid, Initial, Operator, Order, Stepper};

use crate::compiled::schemes::{Kdv, ThreeLayer};
use crate::operator::schemes::Film;
use crate::paper::{Dam, two_layer};
use crate::support::interpret;

thread_local! {
    static ALLOCATED: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every call is passed on to the system's allocator as it is.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get().wrapping_add(layout.size()));
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, address: *mut u8, layout: Layout) {
        unsafe { System.dealloc(address, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Takes some steps, and tells whether they allocated. That shows whether a fall-back solver has come into use.
pub fn steps_allocate(stepper: &mut Stepper, steps: usize) -> bool {
    let before = ALLOCATED.get();
    for _ in 0..steps {
        stepper.step().unwrap();
    }
    ALLOCATED.get() != before
}

#[test]
fn a_step_allocates_nothing() {
    let dam = Dam::new(1000, 0.0002, 1.6);
    let kdv = |cells| {
        let builder = Stepper::builder(Kdv {}, Grid::periodic(0.0, TAU, cells), 0.01);
        builder.initial("u", Initial::profile(f64::sin))
    };
    for builder in [
        dam.three_layer(ThreeLayer::default()),
        dam.two_layer(interpret(&two_layer("Flat"), &[("alpha2", 1.6)])),
        kdv(100),
        kdv(500),
    ] {
        let mut stepper = builder.build().unwrap();
        assert!(!steps_allocate(&mut stepper, 10), "{stepper:?}");
    }
}

#[test]
fn an_operator_allocates_nothing() {
    let grid = Grid::new(0.0, 1.0, 50).by(Grid::new(0.0, 1.0, 40));
    let (given, slope) = (
        Boundary::dirichlet_at(|t, [x, y]| t + x * y),
        Boundary::neumann(1.0),
    );
    let mut operator = Operator::builder(Film::default(), grid)
        .time_step(0.1)
        .boundary("u", given, Boundary::fixed())
        .boundary("p", slope.clone(), slope)
        .build()
        .unwrap();
    let pattern = operator.pattern(By::Earlier(1), Order::Rows).unwrap();
    let (u, mut result) = (vec![0.5; operator.len()], vec![0.0; operator.len()]);
    let (mut entries, before) = (vec![0.0; pattern.indices().len()], ALLOCATED.get());
    operator
        .linearize(&pattern, 1.0, &[&u, &u, &u], &mut result, &mut entries)
        .unwrap();
    operator
        .transposed_product(&pattern, 2.0, &[&u, &u, &u], &u, &mut result)
        .unwrap();
    assert_eq!(ALLOCATED.get(), before);
}
