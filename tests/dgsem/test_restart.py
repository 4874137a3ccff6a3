"""Checkpoints, and runs that start from them."""
import json
import os
import random
import re
import resource
import shutil
import signal
import time

import h5py
import numpy as np
import pytest

from support.harness import refuse, run
from support.runs import ADAPTIVE, BLAST, CHANNEL, descendants, running, wait_for
from support.solver import box, formulas, solve

FOREVER = ["-ts_max_time", 1e6]


def dgsem(folder, *options, **settings):
    return run("bin/dgsem", *options, cwd=folder, **settings)


def content(path):
    """All but the counts of calls: a restart evaluates once what an unbroken run would have kept."""
    with h5py.File(path) as file:
        items = {name: np.asarray(value).tobytes() for name, value in [*file.attrs.items(), *file.items()]
                 if not name.endswith(("evaluations", "stepper_counts", "attributes_checksum"))}
    return {**items, "stepper": re.sub(rb"(_calls|_evaluations) \d+", b"", items["stepper"])}


def read(path, name):
    with h5py.File(path) as file:
        return file[name][:] if name in file else file.attrs[name]


@pytest.fixture(scope="module")
def checkpoint(tmp_path_factory):
    folder = tmp_path_factory.mktemp("blast")
    dgsem(folder, *BLAST, "-ts_max_steps", 5, "-dg_checkpoint", "blast.h5")
    return folder / "blast.h5"


@pytest.mark.parametrize("case, ranks, happens", [
    ([*BLAST, "-dg_source_energy", "3000*exp(-30*((x+0.7)^2+y^2))"], 1, "reassignments"),
    ([*ADAPTIVE, "-dg_average_from", 1e-3], 2, "adaptations"),
    ([*BLAST, "-ts_adapt_type", "basic", "-ts_rtol", 1e-6, "-ts_atol", 1e-6, "-ts_perrk_order", 3], 1, "rejections"),
    ([*CHANNEL, "-dg_cfl", 0.5, "-ts_perrk_order", 2], 2, "step"),
    ([*BLAST, "-ts_perrk_method", "ckl54", "-dg_degree", 2], 1, "step"),
    ([*ADAPTIVE, "-ts_type", "ssp"], 1, "adaptations"),
    ([*BLAST, "-ts_type", "rk", "-ts_rk_type", "5f"], 1, "step")])
def test_restart_continues_bit_for_bit(tmp_path, case, ranks, happens):
    def leg(name, steps, *options):
        dgsem(tmp_path, *case, "-ts_max_steps", steps, "-dg_checkpoint", f"{name}.h5", "-dg_history", f"{name}.csv",
              *options, ranks=ranks)

    leg("whole", 80)
    leg("parts", 12)
    leg("parts", 80, "-dg_restart", "parts.h5")
    assert read(tmp_path / "whole.h5", happens) > 0
    assert (tmp_path / "parts.csv").read_text() == (tmp_path / "whole.csv").read_text()
    assert content(tmp_path / "parts.h5") == content(tmp_path / "whole.h5")
    assert 0 <= read(tmp_path / "parts.h5", "cell_evaluations") - read(tmp_path / "whole.h5", "cell_evaluations") <= 64


def test_restart_keeps_what_the_controller_has_learnt(tmp_path):
    """The wave steepens, so the scheme changes, and margins follow the shock."""
    case = [*box(1, 32), "-dg_map_x", "x+0.1*sin(2*pi*x)", "-dg_shock_capturing",
            *formulas("initial", rho=1, vx="0.5*sin(2*pi*x)", p=1)]
    log = dgsem(tmp_path, *case, "-ts_max_steps", 450, "-dg_checkpoint", "whole.h5", "-ts_view")
    assert "scheme ssp3" in log and "scheme paired" in log
    for steps in 3, 40, 150, 200, 450:
        dgsem(tmp_path, *case, "-ts_max_steps", steps, "-dg_checkpoint", "parts.h5",
              *(["-dg_restart", "parts.h5"] if steps > 3 else []))
    assert content(tmp_path / "parts.h5") == content(tmp_path / "whole.h5")


@pytest.mark.parametrize("case, ranks", [
    (ADAPTIVE, (2, 3)),
    ([*box(1, 2), *formulas("initial", rho="2+sin(2*pi*x)", vx=1, p=1), "-ts_perrk_max_stages", 6], (3, 1))])
def test_restart_on_another_rank_count(tmp_path, case, ranks):
    dgsem(tmp_path, *case, "-ts_max_steps", 14, "-dg_checkpoint", "whole.h5")
    dgsem(tmp_path, *case, "-ts_max_steps", 7, "-dg_checkpoint", "parts.h5", ranks=ranks[0])
    log = dgsem(tmp_path, *case, "-ts_max_steps", 14, "-dg_checkpoint", "parts.h5", "-dg_restart", "parts.h5",
                ranks=ranks[1])
    assert "anew" not in log
    for name in "solution", "time", "level", "cell_evaluations":
        assert np.allclose(read(tmp_path / "parts.h5", name), read(tmp_path / "whole.h5", name), rtol=0, atol=1e-9)


WAVE = [*box(2, 6), "-dg_map_x", "x+0.03*sin(2*pi*x)*sin(2*pi*y)", "-dg_refine_box", "0,0.5,0,0.5", "-dg_degree", 4,
        *formulas("initial", rho="2+0.5*sin(2*pi*(x-t))", vx=1, p=1), "-ts_perrk_max_stages", 8]


@pytest.fixture(scope="module")
def wave(tmp_path_factory):
    path = tmp_path_factory.mktemp("wave") / "wave.h5"
    return path, solve(*WAVE, "-ts_max_time", 0.1, "-dg_checkpoint", path)


@pytest.mark.parametrize("change, ranks", [
    (["-dg_degree", 6], 1), (["-dg_degree", 3], 2), (["-ts_type", "rk"], 1), (["-ts_perrk_order", 3], 1),
    (["-dg_equations", "navier_stokes", "-dg_mu", 1e-7], 1),
    (["-dg_amr_interval", 2, "-dg_amr_formula", "x", "-dg_amr_depths", "0,1", "-dg_amr_thresholds", 0.5], 2)])
def test_restart_with_other_options_is_as_accurate_as_either_run(wave, change, ranks):
    path, first = wave
    direct = solve(*WAVE, *change, "-ts_max_time", 0.15)
    second = solve(*WAVE, *change, "-ts_max_time", 0.15, "-dg_restart", path, ranks=ranks, history=True)
    assert "chosen anew" in second["log"]
    assert second["history"]["time"][0] == 0.1 and second["time"] == 0.15
    assert second["l2"][0] < 2 * max(first["l2"][0], direct["l2"][0]) < 2e-3
    assert second["cells"] == direct["cells"] and second["rhs_calls"] >= first["rhs_calls"]


def test_another_degree_keeps_the_integrals_and_a_jump_positive(tmp_path):
    jump = [*box(1, 4), *formulas("initial", rho="x<0.4?1:0.001", p="x<0.4?1:0.001"), "-ts_type", "ssp",
            "-ts_max_steps", 0]
    dgsem(tmp_path, *jump, "-dg_checkpoint", "3.h5")
    for degree in 2, 7:
        log = dgsem(tmp_path, *jump, "-dg_degree", degree, "-dg_restart", "3.h5", "-dg_checkpoint", "new.h5")
        assert "cells limited to stay positive: 1" in log
        assert read(tmp_path / "new.h5", "solution").reshape(-1, 3)[:, ::2].min() > 0
        assert np.allclose(read(tmp_path / "new.h5", "initial_means"), read(tmp_path / "3.h5", "initial_means"),
                           rtol=1e-13)


@pytest.mark.parametrize("ranks, number", [(1, signal.SIGTERM), (2, signal.SIGTERM), (2, signal.SIGUSR1)])
def test_signal_writes_a_checkpoint_that_continues_bit_for_bit(tmp_path, ranks, number):
    case, history = [*ADAPTIVE, *FOREVER], tmp_path / "history.csv"
    with running(tmp_path, *case, "-dg_checkpoint", "parts.h5", "-dg_history", history, "-dg_summary", "summary.json",
                 ranks=ranks) as process:
        wait_for(lambda: history.read_text().count("\n") > 5, process)
        # mpiexec passes SIGUSR1 on; after its own SIGTERM it would wait only a moment
        os.kill(descendants(process)[-1] if ranks > 1 and number == signal.SIGTERM else process.pid, number)
        log = process.communicate(timeout=60)[0]
    assert process.returncode == 75 and log.count(f"Stopped by {number.name}") == 1 and "-dg_restart" in log
    assert not json.loads((tmp_path / "summary.json").read_text())["complete"]
    end = ["-ts_max_steps", read(tmp_path / "parts.h5", "step") + 7]
    dgsem(tmp_path, *case, *end, "-dg_checkpoint", "parts.h5", "-dg_restart", "parts.h5", ranks=ranks)
    dgsem(tmp_path, *case, *end, "-dg_checkpoint", "whole.h5", ranks=ranks)
    assert content(tmp_path / "parts.h5") == content(tmp_path / "whole.h5")


def test_a_signal_before_the_first_step_waits_for_it(tmp_path):
    def has_begun():
        with open(f"/proc/{process.pid}/status") as status:
            return int(re.search(r"SigBlk:\s*(\w+)", status.read())[1], 16) >> signal.SIGUSR1 - 1 & 1

    with running(tmp_path, *BLAST, *FOREVER, "-dg_checkpoint", "early.h5") as process:
        wait_for(has_begun, process)
        process.send_signal(signal.SIGUSR1)
        log = process.communicate(timeout=60)[0]
    assert process.returncode == 75 and "Stopped by SIGUSR1" in log and read(tmp_path / "early.h5", "step") >= 1


def test_wall_limit_writes_a_checkpoint(tmp_path):
    log = refuse("bin/dgsem", *BLAST, *FOREVER, "-dg_checkpoint", "c.h5", "-dg_wall_limit", 0.2, cwd=tmp_path, ranks=2)
    assert "Stopped by -dg_wall_limit" in log and read(tmp_path / "c.h5", "step") > 0
    assert "-dg_checkpoint FILE" in refuse("bin/dgsem", *BLAST, *FOREVER, "-dg_wall_limit", 1)


def test_kill_at_any_moment_leaves_a_checkpoint_and_whole_output(tmp_path):
    """Nearly all the time goes into writing. Half of the kills wait until a checkpoint is half written."""
    case = [*BLAST, *FOREVER, "-ts_type", "ssp", "-dg_checkpoint", "c.h5", "-dg_history", "h.csv", "-dg_output", "f"]
    path, partial, chance = tmp_path / "c.h5", tmp_path / "c.h5.partial", random.Random(1)
    dgsem(tmp_path, *case, "-ts_max_steps", 1)
    for attempt in range(8):
        before = path.stat().st_mtime_ns
        with running(tmp_path, *case, "-dg_restart", path, "-dg_checkpoint_interval", 1, "-dg_output_interval", 2) as p:
            wait_for(lambda: path.stat().st_mtime_ns != before, p)
            time.sleep(0.02 * chance.random())
            wait_for(lambda: attempt % 2 or partial.exists(), p)
            p.kill()
    last = read(path, "step") + 1
    dgsem(tmp_path, *case, "-dg_restart", path, "-ts_max_steps", last)
    assert np.array_equal(np.loadtxt(tmp_path / "h.csv", delimiter=",", skiprows=1)[:, 0], np.arange(last + 1))
    for entry in json.loads((tmp_path / "f.vtkhdf.series").read_text())["files"]:
        assert read(tmp_path / entry["name"], "VTKHDF/Points").shape == (64 * 16, 3)


@pytest.mark.parametrize("ranks, victim", [(1, 0), (2, 0), (2, 1)])
def test_full_disk_leaves_the_last_checkpoint(tmp_path, ranks, victim):
    """A limit on the size of files stands in for the disk. On rank 1 it strikes in the middle of the write.

    It is set before the write begins: unlike a disk, it would also stop HDF5's copy in memory.
    """
    path = tmp_path / "c.h5"
    dgsem(tmp_path, *BLAST, "-ts_max_steps", 2, "-dg_checkpoint", path)
    last = path.read_bytes()
    with running(tmp_path, *BLAST, *FOREVER, "-dg_restart", path, "-dg_checkpoint", path, ranks=ranks) as process:
        assert any(line.startswith("Solving") for line in process.stdout)
        resource.prlimit(sorted(descendants(process))[victim] if ranks > 1 else process.pid, resource.RLIMIT_FSIZE,
                         (20000, 20000))
        process.send_signal(signal.SIGUSR1)
        log = process.communicate(timeout=60)[0]
    assert process.returncode == 1 and log.count(f"Cannot write '{path}' for -dg_checkpoint") == 1, log
    assert os.listdir(tmp_path) == ["c.h5"] and path.read_bytes() == last
    dgsem(tmp_path, *BLAST, "-dg_restart", path, "-ts_max_steps", read(path, "step") + 1)


def edit(name, change):
    def apply(path):
        with h5py.File(path, "r+") as file:
            if name in file:
                file[name][3] = change(file[name][3])
            else:
                file.attrs[name] = change(file.attrs[name])
    return apply


@pytest.mark.parametrize("damage, message", [
    (os.remove, "No such file"),
    (lambda path: os.truncate(path, 0), "cut short"),
    (lambda path: os.truncate(path, path.stat().st_size - 1), "cut short"),
    (lambda path: h5py.File(path, "w").close(), "another kind"),
    (edit("version", lambda value: value + 1), "later release"),
    (edit("cells", lambda value: 10 ** 15), "attributes fail"),
    (edit("stepper", lambda value: value[:-9]), "attributes fail"),
    (edit("level", lambda value: 200), "grid fails"),
    (edit("solution", lambda row: np.nextafter(row, 9)), "solution fails")])
def test_damaged_checkpoint_is_refused_by_name(checkpoint, tmp_path, damage, message):
    path = shutil.copy(checkpoint, tmp_path / "damaged.h5")
    damage(path)
    log = refuse("bin/dgsem", *BLAST, *FOREVER, "-dg_restart", path, ranks=2 if "solution" in message else 1)
    assert message in log and log.count("damaged.h5") == 1 and "HDF5-DIAG" not in log


def test_flipped_bits_are_refused_or_harmless(checkpoint, tmp_path):
    original, chance = checkpoint.read_bytes(), random.Random(2)
    used = [i for i in range(len(original) - 64 * 64 * 8) if original[i]]
    for position in chance.sample(used, 6):
        damaged = bytearray(original)
        damaged[position] ^= 1 << chance.randrange(8)
        (tmp_path / "d.h5").write_bytes(damaged)
        with running(tmp_path, *BLAST, "-ts_max_steps", 5, "-dg_restart", "d.h5", "-dg_checkpoint", "e.h5") as process:
            log = process.communicate(timeout=60)[0]
        if process.returncode:
            assert process.returncode == 1 and log.startswith("dgsem: The checkpoint 'd.h5'") and log.count("\n") == 1
        else:
            assert content(tmp_path / "e.h5") == content(checkpoint)


@pytest.mark.parametrize("change, message", [
    (["-dm_plex_box_faces", "8,9"], "64 cells in 2D, not of 72"),
    (["-dm_plex_box_faces", "4,16"], "joined differently"),
    (["-dg_map_x", "x-0.250001*sin(pi*x)"], "placed differently"), (["-dm_refine", 1], "another -dm_refine"),
    (["-dg_gamma", 1.5], "another gas"), (["-dg_equations", "advection"], "holds 4 variables")])
def test_mismatched_checkpoint_is_refused_by_name(checkpoint, change, message):
    log = refuse("bin/dgsem", *BLAST, *FOREVER, *change, "-dg_restart", checkpoint)
    assert message in log and str(checkpoint) in log


def test_restart_from_further_back_overwrites_nothing(checkpoint, tmp_path):
    case = [*BLAST, "-dg_history", "h.csv", "-dg_summary", "s.json", "-dg_output", "f", "-dg_output_interval", 4]
    dgsem(tmp_path, *case, "-ts_max_steps", 9)
    earlier = {path.read_bytes() for path in tmp_path.iterdir()}
    dgsem(tmp_path, *case, "-ts_max_steps", 10, "-dg_restart", checkpoint, "-dg_degree", 2, ranks=2)
    assert earlier < {path.read_bytes() for path in tmp_path.iterdir()}
    assert np.array_equal(np.loadtxt(tmp_path / "h.csv", delimiter=",", skiprows=1)[:, 0], np.arange(11))
    files = json.loads((tmp_path / "f.vtkhdf.series").read_text())["files"]
    assert [(entry["step"], read(tmp_path / entry["name"], "degree")) for entry in files] == [
        (0, 3), (4, 3), (8, 2), (10, 2)]
