"""Runs the scripts of validate/ or bench/, or those that are named, and ends with a table of what they judged."""
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from support.harness import ROOT
from support.validation import LACKS_INPUT, QUICK


class Row(NamedTuple):
    name: str
    judged: int
    missed: int
    skipped: int
    seconds: int
    verdict: str


def run_script(script: Path, alone: bool = True) -> Row:
    """Beside other scripts, its output is held back until it ends, so that it stays in one piece."""
    heading, start = f"== {script.stem}\n", time.monotonic()
    if alone:
        print(heading, end="", flush=True)
    with tempfile.NamedTemporaryFile("r") as tally:
        done = subprocess.run([sys.executable, "-u", script], env={**os.environ, "TALLY": tally.name}, text=True,
                              errors="replace", stdout=None if alone else subprocess.PIPE, stderr=subprocess.STDOUT)
        counts, status = Counter(tally.read().split()), done.returncode
    if not alone:
        print(heading + done.stdout, end="", flush=True)
    judged = counts["held"] + counts["missed"]
    verdict = ("MISSED" if counts["missed"] else "skipped" if status == LACKS_INPUT
               else "JUDGED NOTHING" if not judged else "BROKE OFF" if status else "ok")
    return Row(script.stem, judged, counts["missed"], counts["skipped"], round(time.monotonic() - start), verdict)


def run_scripts(scripts: list[Path]) -> list[Row]:
    """Those that ONE_CORE names run side by side first. The others then have all cores, one after another."""
    small = [script for script in scripts if script.stem in os.environ.get("ONE_CORE", "").split()]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        rows = dict(zip(small, pool.map(lambda script: run_script(script, len(small) == 1), small)))
    return [rows.get(script) or run_script(script) for script in scripts]


def git(*arguments: str) -> str:
    return subprocess.run(["git", "-C", ROOT, *arguments], text=True, stdout=subprocess.PIPE).stdout.strip()


def commit() -> str:
    """Edits of the manual do not count: the scripts themselves renew its pictures."""
    if not (ROOT / ".git").exists():
        return "unknown"
    edits = git("status", "--porcelain", "--untracked-files=no", "--", ":!docs", ":!README.md")
    return git("rev-parse", "--short", "HEAD") + (" with uncommitted edits" if edits else "")


def main(folder: Path, names: list[str]) -> bool:
    """A script may be skipped for lack of its input, unless it was asked for by name."""
    known = sorted(path.stem for path in folder.glob("*.py"))
    if not set(names) <= set(known):
        sys.exit(f"ONLY takes some of: {' '.join(known)}")
    first, start = commit(), time.monotonic()
    rows = run_scripts([folder / f"{name}.py" for name in names or known])
    good = (all(row.verdict in ["ok", *([] if names else ["skipped"])] for row in rows)
            and any(row.judged for row in rows) and commit() == first)
    total = ["all", *(sum(column) for column in list(zip(*rows))[1:4]), round(time.monotonic() - start),
             "ok" if good else "FAILED"]
    print(f"\n{folder.name}{', shortened by QUICK' if QUICK else ''}, on commit {first}"
          + ("" if commit() == first else ", which changed meanwhile"))
    for row in Row._fields, *rows, total:
        print("{:<18}{:>8}{:>8}{:>8}{:>8}  {}".format(*row))
    return good


if __name__ == "__main__":
    sys.exit(not main(Path(sys.argv[1]), sys.argv[2:]))
