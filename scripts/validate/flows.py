"""The paper's five applications. Name some of the functions in main() to run only those."""
from typing import Any

import numpy as np

from support import onera
from support.applications import RUNS, case, simulate
from support.forces import NACA0012, describe, forces, mean_forces, swing, window
from support.harness import run
from support.solver import example
from support.validation import IMAGES, PAPER_DATA, QUICK, Report, run_named

PUBLISHED_MESH = PAPER_DATA and not QUICK
# Their fit to measured Strouhal numbers of parallel shedding: J. Fluids Struct. 12 (1998), equation 15, as public
# transcriptions agree on it. The measurements end near Re = 180, where real wakes turn 3D; it is extended to Re = 200.
WILLIAMSON_BROWN = 0.2665 - 1.018 / 200 ** 0.5


def draw(name: str, *arguments: object) -> None:
    IMAGES.mkdir(parents=True, exist_ok=True)
    run("bin/dgsem-plot", *arguments, "-o", IMAGES / f"{name}.png", cwd=RUNS)


def sd7003(report: Report) -> None:
    start, end = (0.1, 0.2) if QUICK else (150, 175)
    report.heading(f"sd7003, and its means from t = {start} to {end}")
    first = simulate("sd7003", *case("sd7003"), "-ts_max_time", start)
    describe(report, first)
    forces(report, first, (0.404549, 0), (0.0523087, 0), False)
    second = simulate("sd7003_means", *case("sd7003"), "-dg_restart", RUNS / "sd7003/end.h5", "-ts_max_time", end)
    describe(report, second)
    forces(report, mean_forces(second, start), (0.3827, 0.01), (0.04995, 0.01), PUBLISHED_MESH)
    if not PUBLISHED_MESH:
        report.skip("the forces are judged in the full run with PAPER_DATA")


def naca0012(report: Report) -> None:
    """The paper's two runs. Neither is steady yet, so the reference is only shown; steady_airfoil.py judges it."""
    middle, duration = (1, 0.05) if QUICK else (100, 100)
    adapt = [*example("naca0012_adaptive"), *(["-dg_amr_interval", 10] if QUICK else []), "-dg_restart",
             RUNS / "naca0012/end.h5"]
    runs: list[tuple[str, list[object], float]] = [("naca0012", [], middle),
                                                   ("naca0012_adaptive", adapt, middle + duration)]
    for label, options, end in runs:
        report.heading(label)
        result = simulate(label, *case("naca0012"), *options, "-ts_max_time", end)
        describe(report, result)
        forces(report, result, *NACA0012, False)
    view = "--view=-0.3,1.3,-0.45,0.75"
    draw("naca0012", "naca0012/fields.vtkhdf.series", view)
    draw("naca0012_adaptive", "naca0012_adaptive/fields.vtkhdf.series", "naca0012/walls.csv",
         "naca0012_adaptive/walls.csv", view)


def strouhal(result: Any, start: float) -> float:
    """From the times at which the lift rises through 0; diameter and speed are 1."""
    t, lift = window(result, "lift", start)
    i = np.flatnonzero((lift[:-1] < 0) & (lift[1:] >= 0))
    return float(1 / np.diff(t[i] - lift[i] * (t[i + 1] - t[i]) / (lift[i + 1] - lift[i])).mean())


def cylinder(report: Report) -> None:
    shorter = ["-dg_generate_size", 0.25, "-ts_max_time", 2] if QUICK else []
    no_field = "-dg_equations navier_stokes -dg_shock_capturing 0"
    for label, options in ("cylinder", ""), ("cylinder_no_field", no_field):
        report.heading(label)
        result = simulate(label, *case("cylinder"), *options.split(), *shorter, "-dg_history_interval", 2)
        describe(report, result)
        if QUICK:
            report.skip("the shedding needs the full run")
            continue
        report.show("mean drag from t = 80", window(result, "drag", 80)[1].mean())
        report.show("amplitude of the lift", np.ptp(window(result, "lift", 80)[1]) / 2)
        if options:
            report.close("Strouhal number", strouhal(result, 80), WILLIAMSON_BROWN, 0.05)
        else:
            report.show("Strouhal number", strouhal(result, 80))
            report.show("l2 of the divergence of B", result["divergence_l2"], "paper 0.03389")
    draw("cylinder", "cylinder_no_field/fields.vtkhdf.series", "cylinder/fields.vtkhdf.series", "--fields", "vy",
         "--view=-3,27,-6,6", "--columns", 1)


def onera_m6(report: Report) -> None:
    """The flow is inviscid, so its shocks lie behind the measured ones. The median leaves those few taps out."""
    for size in [0.2] if QUICK else [0.3, 1, 2.5]:
        report.heading(f"onera_m6 at size {size}")
        result = simulate("onera_m6", *case("onera_m6"), "-dg_generate_size", size,
                          *(["-ts_max_time", 0.1] if QUICK else []))
        describe(report, result)
        if not QUICK:
            report.show("lift", result["lift"], "within 3 % of SU2's 0.2865 to the paper's 0.2951",
                        0.97 * 0.2865 <= result["lift"] <= 1.03 * 0.2951)
            report.show("drag", result["drag"])
            report.show("greatest lift after t = 1", window(result, "lift", 1)[1].max())
            report.below("swing of the lift from t = 12.5, as a share", swing(result, 12.5), 0.005)
    pressure = onera.read_pressure(RUNS / "onera_m6/walls.csv")
    if QUICK:
        report.skip("lift and pressure are judged in the full run")
    else:
        for section, (taps, measured) in onera.MEASURED.items():
            off = np.abs(pressure(section, taps) - measured)
            report.show(f"median distance from the measured cp at {section:.0%}", np.median(off),
                        f"at most 0.05; greatest {off.max():.2f}", np.median(off) <= 0.05)
    IMAGES.mkdir(parents=True, exist_ok=True)
    onera.draw_sections(pressure, IMAGES / "onera_m6.png")


def onera_m6_full_size(report: Report) -> None:
    if QUICK:
        return report.skip("onera_m6 at full size belongs to the full run")
    report.heading("onera_m6, 10 steps at full size")
    result = simulate("onera_m6_full", *case("onera_m6"), "-dg_generate_size", 21, "-ts_max_steps", 10)
    report.show(f"seconds per step on {result['cells']} cells", result["solve_seconds"] / result["steps"],
                f"{result['cell_evaluations'] / result['steps'] / result['cells']:.2f} evaluations per cell, "
                f"up to {result['member_evaluations'][0]}; set-up {result['setup_seconds']:.0f} s")


def crm(report: Report) -> None:
    """The paper's runs end where they first lose positivity. Ours would take that step again, and count it."""
    options = [*case("crm"), "-dg_generate_size", 0.3, *(["-ts_max_time", 1e-7] if QUICK else [])]
    for label, solver, paper in ("crm", "newton", 1.97e-5), ("crm_unrelaxed", "none", 1.61e-5):
        report.heading(f"{label}, a stand-in")
        result = simulate(label, *options, "-ts_perrk_relaxation", solver)
        describe(report, result)
        report.show("steps that lost positivity", result["domain_rejections"], f"the paper's first is at t = {paper}")
        report.show("change of the mean entropy", result["entropy_final"] - result["entropy_initial"])
        report.show("drag", result["drag"])


def main() -> None:
    run_named(sd7003, naca0012, cylinder, onera_m6, onera_m6_full_size, crm)


if __name__ == "__main__":
    main()
