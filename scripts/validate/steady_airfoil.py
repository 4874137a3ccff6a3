"""The steady forces of naca0012 under refinement. Name some of the functions in main() to run only those."""
from typing import Any

from support.applications import RUNS, case, continuation, simulate
from support.forces import NACA0012, describe, forces, mean_forces, swing
from support.solver import example
from support.validation import PAPER_DATA, QUICK, Report, run_named


def show(report: Report, title: str, result: Any, duration: float, judged: bool) -> None:
    report.heading(f"{title}: the means over the last quarter")
    start = result["time"] - duration / 4
    describe(report, result)
    forces(report, mean_forces(result, start), *NACA0012, judged)
    if judged:
        report.below("swing of the lift there, as a share", swing(result, start), 0.005)


def split_foot(report: Report, name: str, previous: str, depth: int) -> str:
    """Goes on from the run of that label, and returns its own. Depth 4 shows the trend, and is a cheap way on."""
    label, duration = f"{name}_foot_{depth}", 50
    options = continuation(previous, duration, *example("naca0012_foot"),
                           "-dg_amr_depths", ",".join(str(min(wanted, depth)) for wanted in range(7)))
    show(report, f"{name}, split {depth} times", simulate(label, *options), duration, depth > 4)
    return label


def refine(report: Report, name: str, mesh: list[object], fluxes: list[str], depths: list[int]) -> None:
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
    for depth in depths:
        label = split_foot(report, name, label, depth)


def authors_mesh(report: Report) -> None:
    if not PAPER_DATA:
        return report.skip("the authors' mesh needs PAPER_DATA")
    refine(report, "authors_mesh", case("naca0012"), ["llf", "hllc"], [4, 5, 6])


def own_mesh(report: Report) -> None:
    """It is stretched until its far field is as far away as the authors', some 2000 chords."""
    stretch = "(1+(max(0,sqrt(x^2+y^2)-4)/8)^2)"
    mesh = [*example("naca0012"), "-dg_map_x", f"x*{stretch}", "-dg_map_y", f"y*{stretch}"]
    refine(report, "own_mesh", mesh, ["hllc"], [4, 5])


def main() -> None:
    run_named(authors_mesh, own_mesh)


if __name__ == "__main__":
    main()
