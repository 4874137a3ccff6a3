"""The paper's applications as the long scripts run them: on which mesh, where their files go, and how to compare."""
import csv
import json
import os
import shutil
from pathlib import Path
from typing import Any

from support.harness import BUILD, command_line, run
from support.solver import example
from support.validation import PAPER_DATA, QUICK

RANKS = min(int(os.environ.get("RANKS", 2)), len(os.sched_getaffinity(0)))
MESHES = {"naca0012": "naca0012/naca_ref2_quadr_relabel.inp",
          "sd7003": "sd7003/sd7003_laminar_straight_sided_Trixi.inp"}
RUNS = BUILD / "applications"
# Two cores have a rank each, which need not yield to the others
TIMED: dict[str, Any] = {"env": {"OMPI_MCA_mpi_yield_when_idle": "0"}, "timeout": None}


def case(name: str) -> list[object]:
    """On the authors' mesh, if that is at hand."""
    mesh = ["-dm_plex_filename", PAPER_DATA / MESHES[name]] if PAPER_DATA and name in MESHES else []
    return [*example(name), *mesh]


def read_columns(path: Path) -> dict[str, list[float]]:
    rows = list(csv.DictReader(path.open()))
    return {key: [float(row[key]) for row in rows] for key in rows[0] if key != "boundary"}


def simulate(label: str, *options: object, ranks: int = RANKS) -> Any:
    """Leaves all output in a folder of that label, with a checkpoint and the options that made it."""
    folder = RUNS / label
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    (folder / "options.json").write_text(json.dumps([str(option) for option in options]))
    interval = 1 if QUICK else 10  # a mean needs several rows, and a short run has few steps
    run("bin/dgsem", "-dg_history_interval", interval, *options, "-dg_summary", "summary.json",
        "-dg_history", "history.csv", "-dg_checkpoint", "end.h5", "-dg_output", "fields", "-dg_walls", "walls.csv",
        cwd=folder, ranks=ranks, **TIMED)
    return {**json.loads((folder / "summary.json").read_text()), "history": read_columns(folder / "history.csv")}


def continuation(label: str, duration: float, *changes: object) -> list[object]:
    """Options that go on from the end of that run at full steps."""
    folder = RUNS / label
    summary = json.loads((folder / "summary.json").read_text())
    return [*json.loads((folder / "options.json").read_text()), *changes, "-dg_restart", folder / "end.h5",
            "-dg_ramp_start", 1, "-ts_max_time", summary["time"] + duration]


def compare(options: list[object], schemes: str, *settings: object, ranks: int = RANKS) -> dict[str, Any]:
    """Prints the table of perrk-compare, and returns its rows by scheme."""
    RUNS.mkdir(exist_ok=True)
    output = run("bin/perrk-compare", "--schemes", schemes, "--against-perrk", "--json", RUNS / "rows.json", *settings,
                 "--", *command_line("bin/dgsem", options, ranks), **TIMED)
    print(output[output.index("\nscheme ") + 1:], flush=True)
    return {row["scheme"]: row for row in json.loads((RUNS / "rows.json").read_text())["rows"]}
