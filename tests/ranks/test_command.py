"""`conserva run` under `mpiexec`, tried as a user would. `.ci/mpi` runs this.

CONSERVA names a command with the features `mpi` and `petsc`. Started without `mpiexec`, it uses neither.
"""

import csv
import json
import os
import shutil
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
CONSERVA = str(Path(os.environ["CONSERVA"]).resolve())
SECONDS = 120
NO_FILES = ["--set", "output.formats=[]"]
TABLES = ["--set", 'output.formats=["csv","netcdf"]']

HEAT = """scheme Heat {
    grid t: tau, x: hx, y: hy, z: hz;
    field u;
    equation heat: D(u, t) = Dm(Dp(u, x), x) + Dm(Dp(u, y), y) + Dm(Dp(u, z), z);
}"""
HEAT_CASE = """scheme = "heat.scheme"
[grid]
x = { length = 2, cells = 23, periodic = true }
y = { length = 1, cells = 6 }
z = { length = 1, cells = 5 }
[time]
step = 0.001
steps = 12
method = "rk4"
[initial]
u = "x + sin(pi * x) * cos(pi * y) + z"
[boundary]
u.x = { jump = 2 }
u.y = { left = "even", right = { neumann = "t * cos(pi * x)" } }
u.z = "fixed"
[derived]
slope = "Dp(Dp(u, t), x) + u[0, 2, 1, 0]"
across_the_seam = "u + slope"
[exact]
u = "x + z"
"""


class Desk(unittest.TestCase):
    """An empty folder with the plane cases and their saved proofs."""

    def setUp(self) -> None:
        self.folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.folder)
        for file in [*(HERE.parent / "cases/plane").iterdir(), *HERE.glob("*.proof")]:
            shutil.copy(file, self.folder)
        self.write("heat.scheme", HEAT)
        self.write("heat.toml", HEAT_CASE)

    def write(self, name: str, text: str) -> None:
        (self.folder / name).write_text(text)

    def start(self, command: list[str], options: str = "") -> "subprocess.Popen[str]":
        process = subprocess.Popen(
            command,
            cwd=self.folder,
            env={**os.environ, "PETSC_OPTIONS": options},
            text=True,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        # The launcher ends its ranks.
        self.addCleanup(process.communicate)
        self.addCleanup(process.terminate)
        return process

    def ended(self, process: "subprocess.Popen[str]", status: int) -> str:
        said = process.communicate(timeout=SECONDS)[0]
        self.assertEqual(process.returncode, status, said)
        self.assertEqual(said.count("error:"), int(status != 0), said)
        return said

    def run_on(self, ranks: int, case: str, out: str, *more: str, status: int = 0, options: str = "") -> str:
        """All that a run prints. With 0 ranks it is started without MPI."""
        launcher = ["mpiexec", "-n", str(ranks)] if ranks else []
        command = [*launcher, CONSERVA, "run", f"{case}.toml", "--out", out, *more]
        return self.ended(self.start(command, options), status)

    def summary(self, out: str) -> dict:
        return json.loads((self.folder / out / "summary.json").read_text())

    def column(self, file: str, heading: str) -> list[float]:
        with open(self.folder / file) as rows:
            return [float(row[heading]) for row in csv.DictReader(rows) if row[heading]]

    def assert_near(self, found: list[float], expected: list[float], tolerance: float) -> None:
        pairs = list(zip(found, expected, strict=True))
        self.assertTrue(pairs)
        for own, other in pairs:
            self.assertLess(abs(own - other), tolerance)

    def assert_same(self, first: str, second: str, *files: str) -> None:
        for file in files:
            own, other = ((self.folder / out / file).read_bytes() for out in (first, second))
            self.assertTrue(own == other, f"{file} differs between {first} and {second}")


class Results(Desk):
    def check_case(self, case: str, fields: list[str], laws: int, explicit: bool = False) -> None:
        self.run_on(0, case, "0", *NO_FILES)
        for ranks in range(1, 5):
            out = str(ranks)
            said = self.run_on(ranks, case, out, *NO_FILES)
            self.assertNotIn("WARNING", said)
            summary = self.summary(out)
            found = [value for field in fields for value in self.column(f"{out}/final.csv", field)]
            self.assert_near(found, self.column(f"{case}.csv", "value"), 1e-12)
            self.assertEqual((summary["ranks"]["count"], summary["warnings"]), (ranks, []))
            self.assert_near([law["relative_drift"] for law in summary["laws"]], [0.0] * laws, 1e-14)
            for key in ("total", "inflow"):
                own, serial = ([law[key] for law in it["laws"]] for it in (summary, self.summary("0")))
                self.assert_near(own, serial, 1e-11)
            if explicit:
                self.assert_same("0", out, "final.csv")

    def test_wave(self) -> None:
        self.check_case("wave", ["u"], 2, explicit=True)

    def test_maxwell(self) -> None:
        self.check_case("maxwell", ["Ex", "Ey"], 2, explicit=True)

    def test_cahn_hilliard(self) -> None:
        self.check_case("cahn_hilliard", ["u"], 1)

    def test_smhd(self) -> None:
        self.check_case("smhd", ["x", "y"], 5)

    def test_vorticity(self) -> None:
        self.check_case("vorticity", ["zeta", "psi"], 3)

    def test_files_and_figures_are_those_of_a_run_without_mpi(self) -> None:
        for ranks in (0, 3):
            self.run_on(ranks, "heat", str(ranks))
        self.assert_same("0", "3", "final.csv", "frames.csv", "results.nc", "checkpoint.bin")
        self.assert_same("0", "3", "maps.svg", "slices.svg", "profiles.svg")
        serial, own = (self.summary(out)["fields"][0] for out in "03")
        self.assertEqual((own["min"], own["max"]), (serial["min"], serial["max"]))
        self.assert_near(list(own["error"].values()), list(serial["error"].values()), 1e-14)

    def test_totals_and_a_condition_end_the_run_at_the_same_step(self) -> None:
        keys = ["totals.energy=Hz^2+Dp(Ey,x)^2", "derived.mixed=Ex*Hz", "time.until=mixed<-0.1"]
        keys = [word for key in keys for word in ("--set", key)]
        for ranks in (0, 4):
            self.run_on(ranks, "maxwell", str(ranks), *keys, *NO_FILES)
        self.assertTrue(0 < self.summary("4")["steps"] < 50)
        self.assert_same("0", "4", "final.csv")
        self.assert_near(self.column("4/totals.csv", "energy"), self.column("0/totals.csv", "energy"), 1e-13)

    def test_an_instability_gives_the_same_warning(self) -> None:
        for ranks in (0, 3):
            self.run_on(ranks, "maxwell", str(ranks), "--no-proofs", "--set", "time.step=0.08", *NO_FILES)
        self.assertEqual(self.summary("3")["warnings"][0]["kind"], "instability")
        self.assertEqual(self.summary("3")["warnings"], self.summary("0")["warnings"])

    def test_each_rank_reads_its_part_of_a_netcdf_file(self) -> None:
        self.run_on(0, "heat", "first", *TABLES)
        keys = ["--set", 'initial.u={netcdf="first/results.nc"}', "--set", "grid.x.cells=31", *NO_FILES]
        for ranks in (0, 4):
            self.run_on(ranks, "heat", str(ranks), *keys)
        self.assert_same("0", "4", "final.csv")

    def test_a_run_resumes_on_any_number_of_ranks(self) -> None:
        keys = ["--set", "output.every=0.25", *TABLES]
        self.run_on(0, "wave", "whole", *keys)
        for ranks, steps in ((3, 13), (0, 25), (2, 41), (4, 60)):
            self.run_on(ranks, "wave", "parts", "--resume", "--set", f"time.steps={steps}", *keys)
        self.assert_same("whole", "parts", "final.csv", "frames.csv")
        self.assertLess(max(law["relative_drift"] for law in self.summary("parts")["laws"]), 1e-14)

    def test_options_reach_petsc_and_a_failed_solve_has_a_fallback(self) -> None:
        keys = ["--set", "time.steps=1", *NO_FILES]
        self.run_on(0, "vorticity", "0", *keys)
        options = "-ksp_max_it 1 -ksp_converged_reason -fallback_ksp_converged_reason"
        said = self.run_on(2, "vorticity", "2", *keys, options=options)
        self.assertRegex(said, "(?s)DIVERGED_ITS.*fallback_ solve converged")
        self.assert_near(self.column("2/final.csv", "psi"), self.column("0/final.csv", "psi"), 1e-13)

    def compare(self, statements: str, keys: str, fields: list[str], status: int = 0, options: str = "") -> str:
        """Runs some equations on the unit square, without MPI and on two ranks."""
        grid = "grid x: hx, y: hy;" if "time." not in keys else "grid t: tau, x: hx, y: hy;"
        self.write("own.scheme", f"scheme Own {{ {grid} {statements} }}")
        axes = "grid.x = { length = 1, cells = 12 }\ngrid.y = { length = 1, cells = 10 }"
        self.write("own.toml", f'scheme = "own.scheme"\n{axes}\n{keys}')
        for ranks in (0, 2):
            said = self.run_on(ranks, "own", str(ranks), "--force", *NO_FILES, status=status, options=options)
        for field in fields:
            self.assert_near(self.column("2/final.csv", field), self.column("0/final.csv", field), 1e-12)
        return said

    def test_steady_problems_with_multigrid_and_with_a_null_space(self) -> None:
        poisson = "field u; equation e: Dm(Dp(u, x), x) + Dm(Dp(u, y), y) = "
        self.compare(poisson + "-exp(u);", 'boundary.u = { dirichlet = "x * y" }', ["u"], options="-pc_type gamg")
        self.compare(poisson + "x - y;", 'boundary.u = "even"', ["u"])
        self.assertIn("no solution was found", self.compare(poisson + "x;", 'boundary.u = "even"', [], status=1))

    def test_a_singular_jacobian_is_an_error(self) -> None:
        along_y = "Dm(Dp(u, y), y) = 1;"
        wall = "let k = if abs(x - 0.5) < 0.01 { 0 } else { 1 }; equation e: Dm(k * Dp(u, x), x) + " + along_y
        no_decay = "param k = 0; equation e: Dm(Dp(u, x), x) - k * u + " + along_y
        for statements, left in [(wall, "dirichlet"), (no_decay, "even")]:
            keys = f'boundary.u = {{ x = {{ left = "{left}", right = "even" }}, y = "even" }}'
            self.compare("field u; " + statements, keys, [], status=1)
            for ranks in (1, 3):
                self.assertIn("singular", self.run_on(ranks, "own", "out", "--force", *NO_FILES, status=1))

    def test_a_steady_pressure_on_thin_slabs(self) -> None:
        stokes = """field u at [0, 1/2], v at [1/2, 0], p at [1/2, 1/2];
            equation a: Dm(p, x) = Dm(Dp(u, x), x) + Dm(Dp(u, y), y);
            equation b: Dm(p, y) = Dm(Dp(v, x), x) + Dm(Dp(v, y), y) + x;
            equation c: Dp(u, x) + Dp(v, y) = 0;"""
        self.compare(stokes, 'boundary = { u = "odd", v = "odd" }', ["u", "v", "p"])
        for ranks in (4, 5):
            self.run_on(ranks, "own", "out", "--force", *NO_FILES)
            self.assert_near(self.column("out/final.csv", "p"), self.column("0/final.csv", "p"), 1e-12)

    def test_a_pressure_and_implicit_stages(self) -> None:
        stokes = """field u at [0, 0, 1/2], v at [0, 1/2, 0], p at [0, 1/2, 1/2];
            let U = u[1, 0, 0]; let V = v[1, 0, 0]; let P = p[1, 0, 0];
            equation a: Dp(u, t) + Dm(P, x) = Dm(Dp(U, x), x) + Dm(Dp(U, y), y);
            equation b: Dp(v, t) + Dm(P, y) = Dm(Dp(V, x), x) + Dm(Dp(V, y), y) + x;
            equation c: Dp(U, x) + Dp(V, y) = 0;"""
        steps = "time.step = 0.1\ntime.steps = 2\n"
        walls = 'initial = { u = 0, v = 0 }\nboundary = { u = "odd", v = "odd" }'
        self.compare(stokes, steps + walls, ["u", "v", "p"])
        diffusion = "field u; equation e: D(u, t) = Dm(Dp(u^2, x), x) + Dm(Dp(u, y), y);"
        keys = 'time.method = "gauss4"\ninitial.u = "2 + x * y"\nboundary.u = "fixed"'
        self.compare(diffusion, steps + keys, ["u"])


class Failures(Desk):
    def test_what_cannot_be_divided_is_refused_by_name(self) -> None:
        shutil.copytree(HERE.parents[1] / "examples", self.folder / "examples")
        for case, key, words in [
            ("examples/heat", "title=line", "only a box"),
            ("examples/smhd_bump", "title=model", "one rank only"),
            ("wave", "grid.x.cells=3", "use at most 1"),
            ("wave", 'boundary.u.x={left={radiation=1},right="odd"}', "one rank only"),
            ("wave", 'initial.u={csv="wave.csv",column="value"}', "whole CSV file"),
            ("wave", "initial.u=sqrt(1.7-x)", "no finite value at position 1.8"),
            ("wave", "time.stop=1", "time.stop"),
        ]:
            with self.subTest(key):
                self.assertIn(words, self.run_on(2, case, "out", "--set", key, status=2))
        said = self.run_on(2, "smhd", "out", status=2, options="-pc_type nonsense")
        self.assertIn("nonsense", said)
        self.assertFalse((self.folder / "out").exists())

    def test_a_case_that_one_rank_lacks_ends_all(self) -> None:
        self.write("other.toml", HEAT_CASE.replace("+ z", "+ 2 * z"))
        for case, words in [("missing.toml", "cannot read missing.toml"), ("other.toml", "rank 1 reads another")]:
            first, second = (["-n", "1", CONSERVA, "run", it] for it in ("heat.toml", case))
            self.assertIn(words, self.ended(self.start(["mpiexec", *first, ":", *second]), 2))

    def test_a_step_that_fails_on_the_last_rank_leaves_a_checkpoint(self) -> None:
        keys = ["--no-proofs", "--set", 'boundary.u.x={left="odd",right={dirichlet="sqrt(0.31-t)"}}', *NO_FILES]
        serial, own = (self.run_on(ranks, "wave", str(ranks), *keys, status=1) for ranks in (0, 3))
        self.assertIn(next(line for line in serial.splitlines() if "error:" in line), own)
        self.assert_same("0", "3", "checkpoint.bin")
        self.run_on(2, "wave", "3", "--resume", "--set", "time.steps=12", *keys)

    def test_a_full_disk_leaves_the_last_checkpoint(self) -> None:
        keys = ["--set", "output.every=0.025", "--set", "output.checkpoint_every=0.1", *TABLES]
        self.run_on(0, "wave", "whole", *keys)
        process = self.start(self.with_pids(3, "wave.toml", "--out", "full", *keys, limit=200_000))
        self.assertIn("cannot write full/frames.csv", self.ended(process, 1))
        self.run_on(2, "wave", "full", "--resume", *keys)
        self.assert_same("whole", "full", "final.csv", "frames.csv")

    def test_sigterm_to_one_rank_stops_all_with_a_checkpoint(self) -> None:
        keys = ["--set", "time.steps=1000000", *NO_FILES]
        process = self.start(self.with_pids(2, "smhd.toml", "--out", "out", *keys))
        deadline = time.monotonic() + SECONDS
        while not (self.folder / "out/checkpoint.bin").exists() and time.monotonic() < deadline:
            time.sleep(0.05)
        os.kill(int((self.folder / "pids").read_text().split()[-1]), signal.SIGTERM)
        self.assertIn("--resume continues", self.ended(process, 130))
        steps = self.summary("out")["steps"] + 2
        self.run_on(3, "smhd", "out", "--resume", "--set", f"time.steps={steps}", *NO_FILES)
        self.assertEqual(self.summary("out")["steps"], steps)

    def with_pids(self, ranks: int, *arguments: str, limit: int = 0) -> list[str]:
        """A command whose ranks note their process ids. With a limit, a write fails once a file has so many bytes."""
        # MPI's shared memory is a file too, so with a limit the ranks talk over the loopback interface.
        limits = f"trap '' XFSZ; ulimit -f {limit // 512}; export OMPI_MCA_btl=self,tcp;" if limit else ""
        script = f'echo $$ >>pids; {limits} exec "$@"'
        return ["mpiexec", "-n", str(ranks), "sh", "-c", script, "sh", CONSERVA, "run", *arguments]


if __name__ == "__main__":
    unittest.main()
