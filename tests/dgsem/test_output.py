"""The files that a run writes, read as their users would; and what it prints."""
import csv
import json
import os
import re
import resource

import h5py
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkIOHDF import vtkHDFReader

from support.harness import refuse, run
from support.runs import ADAPTIVE, BLAST, CHANNEL, running, wait_for
from support.solver import AXES, box, formulas, solve


def series(folder, name="f"):
    return json.loads((folder / f"{name}.vtkhdf.series").read_text())["files"]


def read_with_vtk(path):
    reader = vtkHDFReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def cell_data(grid, name):
    return vtk_to_numpy(grid.GetCellData().GetArray(name))


@pytest.mark.parametrize("dim, degree, ranks", [(1, 5, 4), (2, 2, 1), (2, 4, 2), (3, 4, 2)])
def test_vtk_sees_the_curved_cells_and_the_polynomials(tmp_path, dim, degree, ranks):
    """VTK's own shape functions must give the box's map and the state anywhere in a cell. One rank is empty in 1D."""
    def bent(x):
        return x + 0.1 * np.roll(x, -1) ** 2 if dim > 1 else x

    maps = [item for d in range(dim if dim > 1 else 0)
            for item in (f"-dg_map_{AXES[d]}", f"{AXES[d]}+0.1*{AXES[(d + 1) % dim]}^2")]
    cells = 3 if dim == 1 else 2
    solve(*box(dim, cells, periodic=False), *maps, "-dg_bc", "outflow", "-dg_degree", degree, "-ts_type", "ssp",
          *formulas("initial", rho="1+x", vx="2-y", p="3+x+z"), "-ts_max_steps", 0, "-dg_output", tmp_path / "f",
          ranks=ranks)
    grid = read_with_vtk(tmp_path / series(tmp_path)[0]["name"])
    assert grid.GetNumberOfCells() == cells ** dim
    corners = set()
    for number in range(grid.GetNumberOfCells()):
        cell, inside = grid.GetCell(number), np.array([0.15, 0.4, 0.8])
        x, weights = [0.0] * 3, [0.0] * (degree + 1) ** dim
        assert "Lagrange" in cell.GetClassName() and cell.GetCellDimension() == dim
        cell.EvaluateLocation(reference(0), list(inside), x, weights)
        corners |= {corner for corner in np.ndindex(*[cells] * dim)
                    if np.allclose(bent((corner + inside[:dim]) / cells), x[:dim], rtol=0, atol=1e-12)}
        points = [cell.GetPointId(i) for i in range(len(weights))]
        for name, exact in ("rho", 1 + x[0]), ("velocity", [2 - x[1], 0, 0]), ("p", 3 + x[0] + x[2]):
            assert np.allclose(weights @ vtk_to_numpy(grid.GetPointData().GetArray(name))[points], exact, atol=1e-12)
    assert len(corners) == cells ** dim


def test_magnetic_field_is_a_vector(tmp_path):
    solve(*box(2, 3), "-dg_equations", "mhd", *formulas("initial", rho=1, vz=2, p=3, bx=4, by=5, bz=6),
          "-ts_type", "ssp", "-ts_max_steps", 0, "-dg_output", tmp_path / "f")
    data = read_with_vtk(tmp_path / series(tmp_path)[0]["name"]).GetPointData()
    for name, exact in ("velocity", [0, 0, 2]), ("p", 3), ("magnetic_field", [4, 5, 6]), ("psi", 0):
        assert np.allclose(vtk_to_numpy(data.GetArray(name)), exact)


def test_series_on_an_adapted_mesh_stores_each_mesh_once(tmp_path):
    name = 'a "b" & \\ü%s'
    runs = []
    for ranks in 1, 3:
        (tmp_path / "run").mkdir()
        result = solve(*ADAPTIVE, "-ts_max_steps", 10, "-dg_output", tmp_path / "run" / name, "-dg_output_interval", 1,
                       history=True, ranks=ranks)
        folder = (tmp_path / "run").rename(tmp_path / f"moved{ranks}")
        files = series(folder, name)
        assert [entry["time"] for entry in files] == result["history"]["time"]
        assert 1 < len(list(folder.glob("*-mesh-*"))) == 1 + result["adaptations"] < len(files)
        grids = [read_with_vtk(folder / entry["name"]) for entry in files]
        assert [grid.GetNumberOfCells() for grid in grids] == result["history"]["cells"]
        runs.append(grids[-1])
    level, blending = cell_data(runs[1], "level"), cell_data(runs[1], "blending")
    assert list(np.bincount(level)) == result["member_cells"]
    assert np.array_equal(cell_data(runs[1], "evaluations"), np.array(result["member_evaluations"])[level])
    assert np.sum(0.25 ** cell_data(runs[1], "depth")) == 64 and blending.min() == 0 < blending.max() <= 0.5
    assert np.allclose(cell_data(runs[0], "blending"), blending, atol=1e-8)
    assert np.allclose(*(vtk_to_numpy(grid.GetPointData().GetArray("p")) for grid in runs), rtol=0, atol=1e-9)
    with h5py.File(folder / files[-1]["name"]) as file:
        assert (file.attrs["format"], file.attrs["version"], file.attrs["step"]) == (b"dgsem-fields", 1, 10)
        assert b"-dg_amr_interval 3" in file.attrs["options"]


@pytest.mark.parametrize("stepper", [[], ["-ts_type", "rk"], ["-ts_type", "ssp", "-ts_dt", 0.001]])
def test_output_lands_on_the_chosen_times(tmp_path, stepper):
    result = solve(*CHANNEL, *stepper, "-ts_max_time", 0.3, "-dg_output", tmp_path / "f", "-dg_output_period", 0.1,
                   "-dg_output_times", "0.2,0.033,7", history=True)
    assert [entry["time"] for entry in series(tmp_path)] == [0, 0.033, 0.1, 0.2, 0.3]
    assert min(result["history"]["dt"][1:]) > 1e-8


def test_wall_coefficients_add_up_to_the_forces(tmp_path):
    tables = []
    for ranks in 1, 3:
        result = solve(*CHANNEL, "-ts_max_steps", 7, "-dg_walls", tmp_path / "w.csv", "-dg_history_interval", 3,
                       history=True, ranks=ranks)
        rows = list(csv.DictReader((tmp_path / "w.csv").open()))
        wall = {key: np.array([float(row[key]) for row in rows]) for key in rows[0] if key != "boundary"}
        assert len(rows) == 2 * 4 * 4 and len({row["boundary"] for row in rows}) == 2
        assert np.sum(wall["area"]) == pytest.approx(2)
        assert np.sum(wall["area"] * wall["cp"] * wall["ny"]) == pytest.approx(result["lift"], rel=1e-10)
        assert np.sum(wall["area"] * wall["cf_x"]) == pytest.approx(result["friction_drag"], rel=1e-10)
        assert result["friction_drag"] > 0 and result["history"]["step"] == [0, 3, 6, 7]
        for key in "lift", "drag", "pressure_drag", "friction_drag", "friction_lift":
            assert result["history"][key][-1] == result[key]
        assert f"{result['lift']:.6f}" in result["log"] and f"{result['drag']:.6f}" in result["log"]
        tables.append(np.array(list(wall.values())))
    assert np.allclose(*tables, atol=1e-9)


def test_report_agrees_with_the_summary_and_the_prediction(tmp_path):
    report = run("bin/dgsem", *BLAST, "-dg_cfl", 1.5, "-dg_mesh_report", "-dg_history", "h.csv", cwd=tmp_path)
    assert "64 quadrilaterals" in report and "Reached" not in report and not os.listdir(tmp_path)
    result = solve(*BLAST, "-dg_cfl", 1.5, "-ts_max_steps", 4, "-dg_progress_seconds", 0, history=True, ranks=2)
    log, evaluations, cells = result["log"], result["member_evaluations"], result["member_cells"]
    assert result["work_saved"] == pytest.approx(1 - np.dot(evaluations, cells) / (64 * max(evaluations)))
    assert result["work_saved"] > 0.05 and f"predicted saving      {100 * result['work_saved']:.1f} %" in report
    assert f"work saved            {100 * result['work_saved']:.1f} %" in log
    assert re.findall(r"([\d.]+) % +step (\d) .* left", log) == [(f"{25 * i}.0", str(i)) for i in range(1, 5)]
    assert log.count("in 4 steps, with 0 rejected") == 1 and "right-hand side" in log
    assert re.search(r"cells +" + " +".join(map(str, cells)), log.split("Reached")[1])
    assert f"changed by {result['entropy_final'] - result['entropy_initial']:.3e}" in log
    assert sum(result["seconds"].values()) == pytest.approx(result["solve_seconds"], rel=1e-4)
    assert list(result["history"]) == ["step", "time", "dt", "gamma", "entropy", "cells"]
    assert solve(*BLAST, "-ts_max_steps", 1, "-dg_report", 0)["log"] == ""


def test_mesh_report_needs_only_a_mesh():
    report = run("bin/dgsem", "-dg_generate", "naca0012", "-dg_generate_size", 0.2, "-dg_mesh_report", ranks=2)
    for part in "boundary Airfoil", "cell size", "evaluations per step", "predicted saving":
        assert report.count(part) == 1


def test_fallbacks_are_reported():
    result = solve(*BLAST, "-ts_max_steps", 5, "-ts_perrk_relaxation_bounds", "0.9999999,1.0000001")
    assert result["relaxation_failures"] > 0 and f"no gamma was found: {result['relaxation_failures']}" in result["log"]


def test_summary_stays_json_when_an_error_norm_is_not_finite():
    result = solve(*BLAST, "-dg_initial_rho", "t>0?sqrt(-1):1", "-ts_max_steps", 1)
    assert result["l2"][0] is None


@pytest.mark.parametrize("option", ["history", "summary", "walls", "stability", "output", "checkpoint"])
def test_unwritable_path_fails_before_the_run(tmp_path, option):
    log = refuse("bin/dgsem", *CHANNEL, "-ts_max_time", 1e6, f"-dg_{option}", tmp_path / "missing" / "file",
                 ranks=2 if option == "output" else 1)
    assert log.count(f"for -dg_{option} (No such file") == 1 and "Solving" not in log


@pytest.mark.parametrize("name, listed", [("nfs:a", "nfs:a"), (b"caf\xe9 \xed\xa0\x80\"", "café í\xa0\x80\"")])
def test_any_name_serves_on_several_ranks(tmp_path, name, listed):
    name = os.fsdecode(name)
    solve(*box(1, 2), *formulas("initial", rho="2+x", p=1), "-ts_max_steps", 0, "-dg_output", name, "-dg_checkpoint",
          name, cwd=tmp_path, ranks=3)
    entry, = series(tmp_path, name)
    assert entry["name"] == f"{listed}-00000000.vtkhdf"
    with h5py.File(tmp_path / entry["name"]) as file:
        assert file["VTKHDF/PointData/rho"][:] == pytest.approx(2 + file["VTKHDF/Points"][:, 0])


def test_two_outputs_cannot_share_a_file(tmp_path):
    (tmp_path / "c.h5").write_text("precious")
    for options in ["-dg_history", "a", "-dg_summary", "./a"], ["-dg_restart", "c.h5", "-dg_history", "c.h5"]:
        assert "both name" in refuse("bin/dgsem", *BLAST, "-ts_max_steps", 1, *options, cwd=tmp_path)
    assert (tmp_path / "c.h5").read_text() == "precious"


def test_full_disk_leaves_whole_rows(tmp_path):
    path = tmp_path / "h.csv"
    with running(tmp_path, *BLAST, "-ts_max_time", 1e6, "-dg_history", path) as process:
        wait_for(lambda: path.stat().st_size > 500, process)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (path.stat().st_size + 3000,) * 2)
        log = process.communicate(timeout=60)[0]
    assert process.returncode == 1 and "make room" in log and path.read_text().endswith(",64\n")


def test_failed_run_leaves_its_last_state(tmp_path):
    log = refuse("bin/dgsem", *box(1, 4), *formulas("initial", rho=1, p=1), "-dg_source_energy", -10, "-ts_max_time", 1,
                 "-ts_type", "ssp", "-dg_output", "f", cwd=tmp_path)
    last = series(tmp_path)[-1]
    pressure = vtk_to_numpy(read_with_vtk(tmp_path / last["name"]).GetPointData().GetArray("p"))
    assert "cannot go on" in log and last["time"] > 0.2 and np.allclose(pressure, 1 - 4 * last["time"])


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_program_survives_a_disk_that_fills_at_any_write(tmp_path, ranks):
    log = run("tests/dgsem/full_disk", *box(1, 4), "-dg_equations", "advection", "-dg_initial_rho", "x",
              "-ts_type", "rk", "-ts_max_steps", 1, "-dg_report", 0, "-dg_checkpoint", "c.h5", "-dg_output", "f",
              "-malloc_dump", cwd=tmp_path, ranks=ranks)
    assert int(log.split(" runs failed")[0].split()[-1]) > 10 and "() at " not in log
    assert (tmp_path / "c.h5").exists() and not list(tmp_path.glob("*.partial"))
