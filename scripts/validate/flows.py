"""The paper's five applications. Name some of the functions in main() to run only those."""
from typing import Any

import numpy as np

from support import onera
from support.applications import RANKS, RUNS, case, continuation, simulate
from support.harness import run
from support.solver import example
from support.validation import IMAGES, PAPER_DATA, QUICK, Report, run_named

PUBLISHED_MESH = PAPER_DATA and not QUICK
# Their fit to measured Strouhal numbers of parallel shedding: J. Fluids Struct. 12 (1998), equation 15, as public
# transcriptions agree on it. The measurements end near Re = 180, where real wakes turn 3D; it is extended to Re = 200.
WILLIAMSON_BROWN = 0.2665 - 1.018 / 200 ** 0.5
NACA0012 = (0.351607, 0.005), (0.0226216, 0.025)  # the steady lift and drag that the paper cites, and our bounds


def draw(name: str, *arguments: object) -> None:
    IMAGES.mkdir(parents=True, exist_ok=True)
    run("bin/dgsem-plot", *arguments, "-o", IMAGES / f"{name}.png", cwd=RUNS)


def describe(report: Report, result: Any) -> None:
    report.show(f"time reached on {result['cells']} cells", result["time"],
                f"{result['steps']} steps, {result['rejections']} rejected, {result['solve_seconds']:.0f} s on {RANKS} "
                f"ranks, {result['cell_evaluations']:.3g} cell evaluations")
    history = result["history"]
    report.check("the forces stay finite", bool(np.isfinite([history["lift"], history["drag"]]).all()))


def forces(report: Report, values: Any, lift: tuple[float, float], drag: tuple[float, float], judged: object) -> None:
    """Each pair is a reference, and the share by which it may be missed."""
    for name, (reference, share) in ("lift", lift), ("drag", drag):
        if judged:
            report.close(name, values[name], reference, share)
        else:
            report.show(name, values[name], f"reference {reference}, off by {abs(values[name] / reference - 1):.1e}")


def window(result: Any, key: str, start: float) -> tuple[Any, Any]:
    times = np.array(result["history"]["time"])
    return times[times >= start], np.array(result["history"][key])[times >= start]


def mean_forces(result: Any, start: float) -> dict[str, float]:
    samples = {key: window(result, key, start) for key in ("lift", "drag")}
    return {key: np.sum((y[1:] + y[:-1]) / 2 * np.diff(t)) / np.ptp(t) for key, (t, y) in samples.items()}


def swing(result: Any, start: float) -> float:
    lift = window(result, "lift", start)[1]
    return float(np.ptp(lift) / lift.mean())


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
    """The paper's two runs. Neither is steady yet, so the reference is only shown."""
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


def steady_forces(report: Report, result: Any, duration: float, judged: bool) -> None:
    start = result["time"] - duration / 4
    describe(report, result)
    forces(report, mean_forces(result, start), *NACA0012, judged)
    if judged:
        report.below("swing of the lift there, as a share", swing(result, start), 0.005)


def naca0012_steady(report: Report) -> None:
    """Our own mesh is stretched until its far field is as far away as the authors', some 2000 chords."""
    stretch = "(1+(max(0,sqrt(x^2+y^2)-4)/8)^2)"
    mesh = [*case("naca0012"), *([] if PAPER_DATA else ["-dg_map_x", f"x*{stretch}", "-dg_map_y", f"y*{stretch}"])]
    start, duration = (2, 0.5) if QUICK else (3000, 120)
    simulate("naca0012_first", *mesh, "-dg_degree", 1, "-dg_shock_capturing", 0, "-ts_max_time", start)
    for flux in "llf", "hllc":
        report.heading(f"naca0012_steady with {flux}: the means over the last quarter")
        result = simulate(f"naca0012_{flux}", *mesh, *example("naca0012_steady"), "-dg_surface_flux", flux,
                          "-dg_restart", RUNS / "naca0012_first/end.h5", "-ts_max_time", start + duration)
        steady_forces(report, result, duration, not QUICK)
    if QUICK:
        report.skip("the forces are judged in the full run")


def naca0012_foot(report: Report) -> None:
    """Goes on from naca0012_steady. The first of the two runs shows the trend, and is a cheap way to the second."""
    if QUICK:
        return report.skip("the refined foot of the shock belongs to the full run")
    label, duration = "naca0012_hllc", 50
    for depth in 4, 5:
        report.heading(f"naca0012_foot, split {depth} times: the means over the last quarter")
        options = continuation(label, duration, *example("naca0012_foot"), "-dg_amr_depths", f"0,1,2,3,4,{depth}")
        label = f"naca0012_foot_{depth}"
        steady_forces(report, simulate(label, *options), duration, depth == 5)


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
    for section, (taps, measured) in onera.MEASURED.items():
        off = np.abs(pressure(section, taps) - measured)
        report.show(f"median distance from the measured cp at {section:.0%}", np.median(off),
                    f"at most 0.05; greatest {off.max():.2f}", None if QUICK else np.median(off) <= 0.05)
    if QUICK:
        report.skip("lift and pressure are judged in the full run")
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
    run_named(sd7003, naca0012, naca0012_steady, naca0012_foot, cylinder, onera_m6, onera_m6_full_size, crm)


if __name__ == "__main__":
    main()
