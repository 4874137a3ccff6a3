"""Builds in other ways, and runs the plugin's tests and those of the solver that lean most on PETSc, MPI and HDF5.

The ways are sanitizers, malloc, indices64, and each installation in PETSC_DIRS, a list with colons. Arguments choose
among them. QUICK skips them all.
"""
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from support import harness
from support.harness import BUILD, ROOT
from support.validation import QUICK, Report

SOLVER_TESTS = [*(f"tests/mesh/test_{name}.py" for name in ("boxes", "own_dm")),
                *(f"tests/dgsem/test_{name}.py" for name in ("examples", "embedding", "distribution", "output"))]
PARTS = {"plugin": ("plugin-test-programs", ["tests/perrk"]), "solver": ("measure-programs", SOLVER_TESTS)}
FINDING = re.compile(r"AddressSanitizer|runtime error:|\d+ bytes \w+\(\)|Total space allocated|[Cc]orrupted memory")


def installation(folder: Path) -> dict[str, str]:
    """It may bring its own MPI and HDF5; the system's CGNS would not fit the latter."""
    settings = {"PETSC_DIR": str(folder), "PETSC_ARCH": "", "PATH": f"{folder / 'bin'}:{os.environ['PATH']}"}
    if (folder / "include/hdf5.h").exists():
        settings |= {"HDF5_FLAGS": f"-isystem {folder}/include", "HDF5_LIBS": f"-L{folder}/lib -lhdf5", "CGNS": "0"}
    return settings


def variants() -> dict[str, dict[str, str]]:
    """The environment of each, for make and for the tests."""
    folders = [Path(name).resolve() for name in os.environ.get("PETSC_DIRS", "").split(":") if name]
    ways = {"sanitizers": {"CFLAGS": "-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all"},
            "indices64": {"PETSC_PC": "PETSc64"}} | {f"petsc-{folder.name}": installation(folder) for folder in folders}
    return {"malloc": {"BUILD": str(BUILD)}} | {
        name: {"BUILD": str(BUILD / name), "CFLAGS": "-O1", **settings} for name, settings in ways.items()}


def environment_of(variant: str, ranks: int) -> dict[str, str]:
    if variant == "malloc":
        return {"PETSC_OPTIONS": "-malloc_debug -malloc_dump"}
    if variant == "sanitizers":
        # Programs that load the plugin are not instrumented, and Open MPI leaks; the malloc variant looks for leaks.
        runtime = subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()
        # The launcher has findings of its own, so only the ranks get the runtime.
        return {"LD_PRELOAD": runtime} if ranks == 1 else {"OMPI_MCA_mca_base_env_list": f"LD_PRELOAD={runtime}"}
    return {}


def pytest_configure() -> None:
    """pytest loads this file as a plugin. A finding fails the test also where the program was meant to fail."""
    launch = harness.launch

    def checked_launch(*arguments: Any, **settings: Any) -> Any:
        added = environment_of(os.environ["VARIANT"], settings.get("ranks", 1))
        settings["env"] = {**added, **(settings.get("env") or {})}
        process = launch(*arguments, **settings)
        assert not FINDING.search(process.stdout), process.stdout
        return process

    harness.launch = checked_launch


def check(report: Report, variant: str) -> None:
    if variant == "indices64" and subprocess.run(["pkg-config", "--exists", "PETSc64"]).returncode:
        return report.skip("64-bit indices need Debian's libpetsc64-real-dev")
    environment = {**os.environ, **variants()[variant], "PYTHONPATH": str(ROOT / "scripts"), "VARIANT": variant,
                   "ASAN_OPTIONS": "detect_leaks=0"}
    pytest = [sys.executable, "-m", "pytest", "-q", "--tb=short", "-p", "validate.builds", "--dist", "loadfile",
              "-n", str(len(os.sched_getaffinity(0))), "-W", "ignore::pytest.PytestAssertRewriteWarning"]
    for part, (target, tests) in PARTS.items():
        # Below -O2 the compiler cannot see that a loop fills a vector
        commands = [["make", "-s", "V=1", target, "WERROR=-Werror -Wno-maybe-uninitialized"], [*pytest, *tests]]
        report.check(f"{variant}: the {part}", not any(
            subprocess.run(command, cwd=ROOT, env=environment).returncode for command in commands))


def main() -> None:
    report = Report()
    if QUICK:
        report.skip_all("the other builds belong to the full run")
    if not set(sys.argv[1:]) <= set(variants()):
        sys.exit(f"Choose among {', '.join(variants())}")
    if not os.environ.get("PETSC_DIRS"):
        report.skip("other releases of PETSc need PETSC_DIRS")
    for name in sys.argv[1:] or variants():
        check(report, name)
    report.exit()


if __name__ == "__main__":
    main()
