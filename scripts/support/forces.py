"""Lift and drag of the long runs: their means, and their place in a report."""
from typing import Any

import numpy as np

from support.applications import RANKS
from support.validation import Report

NACA0012 = (0.351607, 0.005), (0.0226216, 0.025)  # the steady lift and drag that the paper cites, and our bounds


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
