//! Cases with two and three space axes.

use crate::{Desk, copy, distance, repository, worst_drift};

/// The cases have the names of some examples, so they get a folder of their own.
fn desk() -> Desk {
    let desk = Desk::with_cases();
    copy(&repository().join("tests/cases/plane"), &desk.path("plane"));
    desk
}

#[test]
fn the_cases_match_their_references_and_keep_their_laws() {
    let desk = desk();
    for (case, fields, laws) in [
        ("cahn_hilliard", &["u"][..], 1),
        ("maxwell", &["Ex", "Ey"], 2),
        ("smhd", &["x", "y"], 5),
        ("vorticity", &["zeta", "psi"], 3),
        ("wave", &["u"], 2),
    ] {
        let summary = desk.run(&format!("plane/{case}.toml"));
        assert_eq!(summary["warnings"], serde_json::json!([]));
        assert!(worst_drift(&summary, laws) < 1e-14, "{case}");
        let found = Vec::from_iter(
            fields
                .iter()
                .flat_map(|it| desk.column("result/final.csv", it)),
        );
        let expected = desk.column(&format!("plane/{case}.csv"), "value");
        assert!(distance(&found, &expected) < 1e-12, "{case}");
    }
}

#[test]
fn the_table_has_a_row_for_each_node_and_the_report_has_maps() {
    let desk = desk();
    let said = desk.ok("run plane/maxwell.toml --out result --set time.steps=4");
    assert!(said.contains("on 15 × 12 cells"), "{said}");
    let table = desk.read("result/final.csv");
    let rows = Vec::from_iter(table.lines());
    assert_eq!(
        (rows[0], rows.len()),
        ("x,y,x_half,y_half,Ex,Ey,Hz", 1 + 16 * 13)
    );
    assert!(
        rows[2].starts_with("0.0,0.0833333333333333,0.05,0.125,"),
        "{}",
        rows[2]
    );
    assert_eq!(rows[16 * 13], "1.5,1.0,,,,,");
    assert_eq!(desk.summary("result")["shape"], serde_json::json!([15, 12]));
    let report = desk.read("result/report.html");
    assert!(
        ["Ex at t = 0<", "Ex at t = 0.08<", "Ex at t = 0.16<"]
            .iter()
            .all(|it| report.contains(it))
    );
}

#[test]
fn the_examples_keep_their_laws_and_converge() {
    let desk = desk();
    let coarse = |axes: &str, cells: usize| {
        String::from_iter(
            axes.chars()
                .map(|it| format!(" --set grid.{it}.cells={cells}")),
        )
    };
    for (case, laws, changes) in [
        ("cahn_hilliard", 1, coarse("xy", 48) + " --set end=4e-5"),
        ("vortices", 3, coarse("xy", 32) + " --set end=0.2"),
        (
            "maxwell",
            1,
            coarse("xyz", 12)
                + " --set time.steps=2 --set initial.Ex=cos(pi*y/2)*cos(2*pi*z/3) --set initial.Ey=0 --set derived={}",
        ),
        ("smhd_column", 5, coarse("ab", 32) + " --set end=0.03"),
    ] {
        let summary = desk.run(&format!("{case}.toml {changes}"));
        assert_eq!(summary["warnings"], serde_json::json!([]));
        assert!(worst_drift(&summary, laws) < 1e-13, "{case}");
        desk.ok(&format!(
            "converge {case}.toml --out study --force --levels 3 {changes}"
        ));
        let orders = desk.column("study/convergence.csv", "order_l2");
        assert!((orders[0] - 2.0).abs() < 0.2, "{case}: {orders:?}");
    }
}

#[test]
fn a_lagrangian_mesh_and_slices_are_drawn() {
    let desk = desk();
    desk.ok("run plane/smhd.toml --out mesh --no-proofs --set output.against=['x','y']");
    assert!(desk.read("mesh/maps.svg").contains("mesh at t = 0.5"));
    desk.ok("run maxwell.toml --out cube --no-proofs --set grid.x.cells=6 --set grid.y.cells=6 --set grid.z.cells=4");
    assert!(desk.read("cube/slices.svg").contains("Ez at t = 1, y = 0"));
}

#[test]
fn a_resumed_run_is_the_unbroken_one_and_a_sweep_varies_an_axis() {
    let desk = desk();
    desk.ok("run plane/vorticity.toml --out whole");
    desk.ok("run plane/vorticity.toml --out parts --set time.steps=7");
    desk.ok("run plane/vorticity.toml --out parts --resume");
    assert_eq!(desk.read("parts/final.csv"), desk.read("whole/final.csv"));
    desk.ok("sweep plane/wave.toml --out scan --no-proofs --over grid.y.cells=6,12");
    assert_eq!(desk.summary("scan/run-0001")["cells"], 120);
    let expected = desk.column("plane/wave.csv", "value");
    assert!(distance(&desk.column("scan/run-0002/final.csv", "u"), &expected) < 1e-12);
}

#[test]
fn a_run_starts_from_a_frame_of_an_earlier_one() {
    let desk = desk();
    desk.ok("run plane/maxwell.toml --out plane/first --no-proofs --set output.formats=netcdf --set output.times=[1]");
    let from = ["Ex", "Ey", "Hz"]
        .map(|it| format!("--set initial.{it}={{netcdf='first/results.nc',time=1}}"));
    let second = format!(
        "plane/maxwell.toml --no-proofs --set time.steps=25 {}",
        from.join(" ")
    );
    desk.run(&second);
    assert_eq!(
        desk.read("result/final.csv"),
        desk.read("plane/first/final.csv")
    );

    desk.run(&format!("{second} --set grid.x.cells=20"));
    let [coarse, fine] =
        ["plane/first", "result"].map(|it| desk.summary(it)["fields"][0]["max"].as_f64().unwrap());
    assert!(
        coarse != fine && (coarse / fine - 1.0).abs() < 0.1,
        "{coarse} {fine}"
    );

    let whole = desk.bytes("plane/first/results.nc");
    desk.write("plane/cut.nc", &whole[..whole.len() / 2]);
    for (change, words) in [
        (
            "initial.Ex.time=0.9",
            "no frame at time 0.9; the nearest is at 1.0",
        ),
        ("initial.Ex.variable=E", "no variable `E`"),
        ("initial.Ex.variable=x", "has no frames"),
        (
            "initial.Ex.netcdf=wave.csv",
            "not a file in NetCDF's classic format",
        ),
        ("initial.Ex.netcdf=cut.nc", "cut.nc"),
        ("grid.x.length=2", "does not reach position"),
        ("time.step=0.02", "take the time step of the earlier run"),
    ] {
        desk.refuses(&format!("run {second} --set {change}"), words);
    }
}

#[test]
fn a_periodic_frame_is_interpolated_across_its_seam() {
    let desk = desk();
    let still = "plane/smhd.toml --no-proofs --set time.steps=1 --set output.formats=csv";
    desk.ok("run plane/smhd.toml --out plane/first --no-proofs --set output.formats=netcdf");
    let from = ["x", "y"].map(|it| {
        format!("--set initial.{it}={{netcdf='first/results.nc',time=0}} --set initial.{it}_t=0")
    });
    desk.ok(&format!(
        "run {still} --out fine --set grid.a.cells=24 {}",
        from.join(" ")
    ));
    // The first frame has 24 rows of 8, and `x` gains 2 in a period.
    let x = desk.column("fine/frames.csv", "x");
    assert!((x[23 * 8] - (x[22 * 8] + x[0] + 2.0) / 2.0).abs() < 1e-14);
}

#[test]
fn an_instability_along_one_axis_is_reported() {
    let desk = desk();
    let summary = desk.run("plane/wave.toml --no-proofs --set grid.y.cells=60 --set time.steps=30");
    assert_eq!(summary["warnings"][0]["kind"], "instability");
}

#[test]
fn misused_keys_are_named() {
    let desk = desk();
    for (change, words) in [
        ("grid.cells=9", "unknown key `grid.cells`"),
        ("grid.y=3", "`grid.y`: expected a table for this axis"),
        ("grid.y.cells=2000000", "40000000 cells are past the limit"),
        ("boundary.u.z=even", "unknown key `boundary.u.z`"),
        ("boundary.u.y=even", "`boundary.u.y`: the grid is periodic"),
        ("boundary.u.x={jump=1}", "`periodic = true` in `grid.x`"),
        ("boundary.u={y={jump=0}}", "beyond the left end along `x`"),
        (
            "initial.u=t+1/(y-0.5)",
            "no finite value at position 0, 0.5",
        ),
        (
            "initial.u={csv='wave.csv',column='value',at='i'}",
            "positions along one axis",
        ),
        ("output.against=u", "one field for each of `x`, `y`"),
    ] {
        desk.refuses(
            &format!("run plane/wave.toml --no-proofs --set {change}"),
            words,
        );
    }
    desk.refuses(
        "run plane/smhd.toml --no-proofs --set boundary.x={jump=2}",
        "as in `x.a = { jump = 1 }`",
    );
}

#[test]
#[ignore = "needs xarray and VTK, in the Python that $PYTHON names"]
fn xarray_and_the_reader_of_paraview_open_a_box() {
    const SCRIPT: &str = "
import xarray
from vtkmodules.vtkIONetCDF import vtkNetCDFCFReader
from vtkmodules.util.numpy_support import vtk_to_numpy
ex = xarray.open_dataset('result/results.nc').Ex.sel(t=2)
reader = vtkNetCDFCFReader()
reader.SetFileName('result/results.nc')
reader.UpdateMetaData()
reader.SetDimensions('(y, x_half)')
reader.UpdateTimeStep(2.0)
image = reader.GetOutput()
assert [round(bound, 9) for bound in image.GetBounds()] == [0.05, 1.45, 0, 1, 0, 0]
assert (vtk_to_numpy(image.GetPointData().GetArray('Ex')) == ex.values.ravel()).all()
print(*ex.transpose('x_half', 'y').values.ravel())";
    let desk = desk();
    desk.ok("run plane/maxwell.toml --out result --no-proofs");
    assert_eq!(desk.python(SCRIPT), desk.column("result/final.csv", "Ex"));
}
