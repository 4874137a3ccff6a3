"""The table that ends make validate and make bench."""
import re
import sys

import pytest

from support.harness import ROOT, launch

SCRIPTS = {"holds": "report.below('x', 1, 2); report.show('y', 3); report.skip('z'); report.exit()",
           "misses": "report.below('x', 1, 2); report.above('y', 1, 2); report.exit()",
           "shows": "report.show('x', 1); report.skip('y'); report.exit()",
           "silent": "",
           "breaks": "report.below('x', 1, 2); 1 / 0",
           "lacks": "report.skip_all('needs data')"}
ROWS = {"holds": "1 0 1 ok", "misses": "2 1 0 MISSED", "shows": "0 0 1 JUDGED NOTHING",
        "silent": "0 0 0 JUDGED NOTHING", "breaks": "1 0 0 BROKE OFF", "lacks": "0 0 1 skipped"}


@pytest.mark.parametrize("present, named, passes", [
    (list(SCRIPTS), [], False), (["holds", "lacks"], [], True), (["holds", "silent"], [], False),
    (["lacks"], [], False), (["holds", "lacks"], ["holds", "lacks"], False)])
@pytest.mark.parametrize("one_core", ["", "holds breaks lacks"])
def test_table(tmp_path, present, named, passes, one_core):
    for name in present:
        (tmp_path / f"{name}.py").write_text(
            f"from support.validation import Report\nreport = Report()\n{SCRIPTS[name]}")
    done = launch(sys.executable, "-m", "support.suite", tmp_path, *named,
                  env={"PYTHONPATH": str(ROOT / "scripts"), "ONE_CORE": one_core})
    rows = {name: " ".join(rest) for name, *rest in re.findall(r"(?m)^(\w+) +(\d) +(\d) +(\d) +\d+  (.*)", done.stdout)}
    assert rows.pop("all").endswith("ok") == passes == (not done.returncode)
    assert rows == {name: ROWS[name] for name in present}
    printed = dict(re.findall(r"(?ms)^== (\w+)\n(.*?)(?=^== |^$)", done.stdout))
    assert sorted(printed) == sorted(present)
    assert [name for name, text in printed.items() if "ZeroDivisionError" in text] == ["breaks"] * ("breaks" in present)
