"""The steady forces of naca0012 on three meshes. Name some of the functions in main() to run only those."""
from typing import Any

from support.applications import MESHES, RUNS, case, continuation, simulate
from support.forces import NACA0012, describe, forces, mean_forces, swing
from support.naca import fit_wall
from support.solver import example
from support.validation import PAPER_DATA, QUICK, Report, run_named


def show(report: Report, title: str, result: Any, duration: float, judged: bool) -> None:
    report.heading(f"{title}: the means over the last quarter")
    start = result["time"] - duration / 4
    describe(report, result)
    forces(report, mean_forces(result, start), *NACA0012, judged)
    if judged:
        report.below("swing of the lift there, as a share", swing(result, start), 0.005)


def refine(report: Report, name: str, mesh: list[object], fluxes: tuple[str, ...] = ("hllc",)) -> None:
    """Splits nose and shocks, and then, with the last flux, the foot of the upper shock."""
    start, duration = (2, 0.5) if QUICK else (3000, 120)
    simulate(f"{name}_first", *mesh, "-dg_degree", 1, "-dg_shock_capturing", 0, "-ts_max_time", start)
    for flux in fluxes:
        label = f"{name}_{flux}"
        result = simulate(label, *mesh, *example("naca0012_steady"), "-dg_surface_flux", flux,
                          "-dg_restart", RUNS / f"{name}_first/end.h5", "-ts_max_time", start + duration)
        show(report, f"{name} with {flux}, split twice", result, duration, not QUICK)
    if QUICK:
        return report.skip("the forces, and the foot of the shock, belong to the full run")
    # The first of these shows the trend, and is a cheap way to the second
    for depth in 4, 5:
        options = continuation(label, 50, *example("naca0012_foot"), "-dg_amr_depths", f"0,1,2,3,4,{depth}")
        label = f"{name}_foot_{depth}"
        show(report, f"{name}, split {depth} times", simulate(label, *options), 50, depth == 5)


def authors_mesh(report: Report) -> None:
    if not PAPER_DATA:
        return report.skip("the authors' mesh needs PAPER_DATA")
    refine(report, "authors_mesh", case("naca0012"), ("llf", "hllc"))


def fitted_wall(report: Report) -> None:
    """The same cells, so that only the shape of the wall differs."""
    if not PAPER_DATA:
        return report.skip("the authors' mesh with a fitted wall needs PAPER_DATA")
    RUNS.mkdir(exist_ok=True)
    fit_wall(PAPER_DATA / MESHES["naca0012"], RUNS / "fitted_wall.mesh")
    refine(report, "fitted_wall", [*example("naca0012"), "-dm_plex_filename", RUNS / "fitted_wall.mesh"])


def own_mesh(report: Report) -> None:
    """It is stretched until its far field is as far away as the authors', some 2000 chords."""
    stretch = "(1+(max(0,sqrt(x^2+y^2)-4)/8)^2)"
    refine(report, "own_mesh", [*example("naca0012"), "-dg_map_x", f"x*{stretch}", "-dg_map_y", f"y*{stretch}"])


def main() -> None:
    run_named(authors_mesh, fitted_wall, own_mesh)


if __name__ == "__main__":
    main()
