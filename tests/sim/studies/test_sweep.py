import csv
import errno
import os
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from hardware._common.claims import holding
from sim.report.sweep import _curve_figure, _curves
from sim.studies.sweep import watchdog, workers
from sim.studies.sweep.analysis import cell_summaries
from sim.studies.sweep.grid import sweep_from

SWEEP = """
[run]
world = "corridor"
eeg = "statistical"
goal = "east-near"
max-time = 100

[grid]
controller = ["adaptive", "turn-by-turn"]
accuracy = [0.7, 1]
seed = [0, 1, 2]
"""
MINE = """
import ctypes, os
from hardware import Twist

class Straight:
    def __init__(self, setup):
        pass

    def step(self, senses):
        return Twist(0.5, 0.0)

class Raises(Straight):
    def step(self, senses):
        raise KeyError("=oops")

class Hangs(Straight):
    def step(self, senses):
        open("hung", "w").close()
        ctypes.PyDLL(None).pause()

class Dies(Straight):
    def step(self, senses):
        os._exit(1)
"""
GUARDED = '[run]\neeg = "ideal"\ncontroller = "mine:Straight"\ngoal = "6,0"\nmax_time = 20\nepisodes = 3\n'
SWEEP_MINE = ("sweep", "guard.toml", "--trust", "mine.py")


def rows(folder):
    with Path(folder, "results.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    (folder / "study.toml").write_text(SWEEP)
    subprocess.run(
        [sys.executable, "-m", "sim", "sweep", "study.toml", "--out", "one", "--workers", "1"],
        cwd=folder,
        check=True,
    )
    return (folder / "one/results.csv").read_bytes()


def test_two_workers_give_the_results_of_one_and_compare_cells_in_pairs(cli, reference):
    Path("study.toml").write_text(SWEEP)
    result = cli("sweep", "study.toml", "--out", "two", "--workers", 2, "--json").json
    assert Path("two/results.csv").read_bytes() == reference
    assert len(rows("two")) == 12
    assert [(one["setting"], one["pairs"]) for one in result["comparisons"]] == [("controller", 3)] * 2 + [
        ("accuracy", 3)
    ] * 2
    for one in result["comparisons"]:
        assert -1 <= one["success_difference"]["low"] < one["success_difference"]["high"] <= 1
    assert "Paired comparisons" in Path("two/report.html").read_text()


def test_a_killed_sweep_resumes_to_the_same_results(cli, reference):
    Path("study.toml").write_text(SWEEP)
    journal = Path("cut/episodes.jsonl")
    with subprocess.Popen(
        [sys.executable, "-m", "sim", "sweep", "study.toml", "--out", "cut", "--workers", "1"]
    ) as job:
        while job.poll() is None and not (journal.exists() and journal.read_text().count("\n") >= 3):
            time.sleep(0.02)
        job.kill()
    journal.write_text(journal.read_text() + '[3, 2, {"se')
    assert 3 <= cli("sweep", "study.toml", "--out", "cut", "--resume", "--json").json["resumed"] < 12
    assert Path("cut/results.csv").read_bytes() == reference
    Path("study.toml").write_text(SWEEP.replace("100", "50"))
    assert "another sweep" in cli("sweep", "study.toml", "--out", "cut", "--resume").err


def test_episodes_are_reused_only_when_asked_and_only_by_the_same_code(cli, monkeypatch):
    Path("mine.py").write_text(MINE.replace("0.5,", "float(open('speed').read()),"))
    Path("speed").write_text("0.5")
    Path("guard.toml").write_text(GUARDED)
    command = (*SWEEP_MINE, "--workers", 1, "--json")
    assert "nothing to resume" in cli(*command, "--resume").err
    assert cli(*command).json["cells"][0]["success_rate"]["value"] == 1
    [first] = Path("runs").iterdir()
    kept = {file: file.read_bytes() for file in first.iterdir()}

    Path("speed").write_text("0.0")
    checked = cli(*command, "--check", first)
    assert checked.code == 1 and "success went from 1 to 0" in checked.err
    used = cli(*command, "--out", first)
    assert used.code == 2 and "--resume" in used.err
    assert "today's code" in cli(*command, "--check", first, "--out", first, "--resume").err
    latest = cli(*command, "--resume").json
    assert (latest["resumed"], latest["cells"][0]["success_rate"]["value"]) == (3, 0)
    with holding(first):
        assert "another job is writing" in cli(*command, "--out", first, "--resume").err
    monkeypatch.setattr("sim.studies.sweep.ledger.installed_digest", lambda: "edited")
    assert "another version of bci-twin" in cli(*command, "--out", first, "--resume").err
    assert {file: file.read_bytes() for file in first.iterdir()} == kept


def test_ctrl_c_tells_how_to_go_on(cli, monkeypatch):
    def interrupted(jobs, *_):
        yield jobs[0], {"error": "it raised"}
        raise KeyboardInterrupt

    monkeypatch.setattr("sim.studies.sweep.playing.on_cores", interrupted)
    Path("study.toml").write_text(SWEEP)
    stopped = cli("sweep", "study.toml", "--out", "cut")
    assert stopped.code == 130 and "To go on in cut, repeat this with --resume" in stopped.err


def test_a_slow_episode_is_reported_and_only_a_limit_ends_it(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(watchdog, "time", SimpleNamespace(monotonic=lambda: now[0]))
    patient, strict = (watchdog.Watchdog(["mine"], limit_s) for limit_s in (None, 100))
    for one in (patient, strict):
        one.start((0, 7))
    assert not strict.overdue()
    now[0] = 1e6
    assert not patient.overdue() and not patient.overdue() and list(strict.overdue()) == [(0, 7)]
    assert capsys.readouterr().err.count("Seed 7 of mine") == 1


@pytest.mark.skipif(sys.platform == "win32", reason="loads the C library as POSIX does")
def test_a_hang_in_c_costs_only_its_own_episode(cli, monkeypatch):
    """The clock jumps once the controller hangs, with the interpreter's lock held."""
    Path("mine.py").write_text(MINE)
    Path("guard.toml").write_text(
        '[run]\neeg = "ideal"\nmax_time = 1\n[grid]\ncontroller = ["mine:Hangs", "mine:Straight"]'
    )
    monkeypatch.setattr(watchdog, "time", SimpleNamespace(monotonic=lambda: 99 * Path("hung").exists()))
    hung, fine = cli(*SWEEP_MINE, "--workers", 1, "--episode-timeout", 5, "--json").json["cells"]
    assert (hung["failed"], fine["failed"], fine["episodes"]) == (1, 0, 1)
    assert "--episode-timeout 5" in hung["note"]


def test_a_full_disk_stops_a_sweep_that_can_then_be_resumed(cli, monkeypatch, reference):
    def filling(path, mode="r", *more, **named):
        if mode != "r" and "b" not in mode and lines.exists() and lines.read_text().count("\n") == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        return usual(path, mode, *more, **named)

    def here(jobs, *_):
        yield from ((job, workers.play(workers.pack(job.settings), job.seed)) for job in jobs)

    lines, usual = Path("cut/episodes.jsonl"), Path.open
    Path("study.toml").write_text(SWEEP)
    monkeypatch.setattr("sim.studies.sweep.playing.on_cores", here)
    monkeypatch.setattr(workers, "_kept", SimpleNamespace())
    with monkeypatch.context() as disk:
        disk.setattr(Path, "open", filling)
        stopped = cli("sweep", "study.toml", "--out", "cut", "--json")
    assert stopped.code == 2 and "after 2 of 12 episodes. To go on in cut, free some space" in stopped.err
    assert cli("sweep", "study.toml", "--out", "cut", "--resume", "--json").json["resumed"] == 2
    workers._kept.run.close()
    assert Path("cut/results.csv").read_bytes() == reference


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_a_dask_cluster_gives_the_same_results_and_never_runs_old_code(cli, reference, monkeypatch):
    usual = pytest.importorskip("distributed").Client.map

    def cancelling_the_last(*arguments, **named):
        futures = usual(*arguments, **named)
        futures[-1].cancel()
        return futures

    Path("study.toml").write_text(SWEEP)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address, quiet = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    commands = [["dask_scheduler", "--port", str(port), *quiet]] + [
        ["dask_worker", address, "--no-nanny", "--nthreads", "1", *quiet]
    ] * 2
    cluster = [
        subprocess.Popen([sys.executable, "-m", f"distributed.cli.{name}", *flags], stderr=subprocess.DEVNULL)
        for name, *flags in commands
    ]
    try:
        assert cli("sweep", "study.toml", "--out", "dask", "--scheduler", address).code == 0
        Path("guard.toml").write_text(GUARDED)
        Path("helper.py").write_text("")
        Path("mine.py").write_text(f"import helper{MINE}")
        check = (*SWEEP_MINE, "--scheduler", address, "--check", "base")
        assert cli(*check[:-2], "--out", "base").code == 0
        Path("mine.py").write_text(f"import helper{MINE}".replace("0.5,", "0.0,"))
        assert "success went from 1 to 0" in cli(*check).err
        with monkeypatch.context() as patch:
            patch.setattr("distributed.Client.map", cancelling_the_last)
            cut = cli(*check[:-2], "--out", "cut")
        assert cut.code == 2 and "cancelled 1 of" in cut.err and "after 2 of 3" in cut.err
        assert cli(*check[:-2], "--out", "cut", "--resume", "--json").json["resumed"] == 2
        Path("helper.py").write_text("SPEED = 0")
        assert "helper.py has changed" in cli(*check).err
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    assert Path("dask/results.csv").read_bytes() == reference


def test_failing_cells_are_recorded_and_the_rest_go_on(cli):
    Path("mine.py").write_text(MINE)
    Path("study.toml").write_text(
        '[run]\neeg = "ideal"\nmax_time = 2\n[grid]\n'
        'controller = ["mine:Raises", "mine:Dies", "=cmd", "mine:Straight"]'
    )
    assert cli("sweep", "study.toml", "--trust", "mine.py", "--out", "out", "--workers", 1).code == 0
    raises, dies, formula, straight = rows("out")
    assert (raises["success"], raises["efficiency"]) == ("False", "0.0")
    assert "KeyError" in raises["error"] and "died" in dies["error"]
    assert formula["controller"] == "'=cmd" and "no controller" in formula["error"]
    assert (straight["error"], straight["end"]) == ("", "timeout")


def test_the_check_passes_its_own_baseline_and_names_what_a_spoilt_controller_made_worse(cli):
    Path("mine.py").write_text(MINE)
    Path("guard.toml").write_text(GUARDED)
    assert cli(*SWEEP_MINE, "--out", "base", "--workers", 1).code == 0
    assert cli(*SWEEP_MINE, "--check", "base/results.csv", "--workers", 1).code == 0
    Path("mine.py").write_text(MINE.replace("Twist(0.5, 0.0)", "Twist(0.5, 0.35) # spoilt"))
    spoilt = cli(*SWEEP_MINE, "--check", "base/results.csv", "--workers", 1)
    assert spoilt.code == 1
    assert "success went from 1 to 0" in spoilt.err and "contacts went" in spoilt.err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[grid]\ncontroler = ["adaptive"]', 'grid: unknown key "controler". Did you mean "controller"'),
        ("[grid]\nseed = 3", "a list"),
        ('[grid]\nseed = ["x"]', "`seed`"),
        ('[run]\nbackend = "real"', "never live"),
        ("[run]\nepisodes = 2_000_000", "limit"),
        (f"[grid]\nmax_time = {list(range(1, 200))}\ncalibration_seed = {list(range(200))}", "limit"),
    ],
    ids=range(6),
)
def test_a_faulty_file_is_refused_before_anything_runs(cli, text, cause):
    Path("study.toml").write_text(text)
    outcome = cli("sweep", "study.toml")
    assert outcome.code == 2 and cause in outcome.err
    assert os.listdir() == ["study.toml"]  # noqa: PTH208


def test_a_cached_calibration_gives_the_same_run_and_the_same_warning(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("BCI_TWIN_CACHE", str(tmp_path / "cache"))
    cold = cli("calibrate", "--subject", "unresponsive", "--json")
    monkeypatch.setattr("sim.calibration.decoders.calibrate", None)
    warm = cli("calibrate", "--subject", "unresponsive", "--json")
    assert warm.json == cold.json and "chance" in warm.err


def test_a_sweep_over_a_number_is_drawn_as_a_curve_for_each_other_setting():
    figures = dict.fromkeys(("success_rate", "efficiency", "time_s", "contacts"), (0.5, 0.2, 0.8))
    cells = [{"cell": {"controller": c, "accuracy": a}} | figures for c in "xy" for a in ("0.9", "0.5", "1")]
    assert _curves(cells, "controller") is None
    lines = _curve_figure(*_curves(cells, "accuracy")).axes[0].lines
    assert [(line.get_label(), list(line.get_xdata())) for line in lines] == [
        (c, [0.5, 0.9, 1]) for c in "xy"
    ]


def test_every_folds_warning_reaches_a_cells_summary_and_a_crash_comes_first():
    sample = {"plays": [], "tally": [], "fitted": False, "n_answers": 3, "max_time_s": 9}
    played = {"cell": {}, "success": True, "time_s": 1.0, "sample": sample}
    episodes = [played | {"warnings": [f"fold {n % 3}: weak"]} for n in range(6)]
    [cell] = cell_summaries([*episodes, {"cell": {}, "error": "it raised"}])
    assert cell["warnings"] == ["it raised", "fold 0: weak", "fold 1: weak", "fold 2: weak"]
    assert cell["note"] == "it raised"


def test_numpy_values_count_as_their_plain_equals_so_that_resume_tells_them_apart():
    def plan(number, switch, names):
        grid = {"guard": [switch(True), switch(False)], "channels": [names(["C3", "C4"])]}
        return sweep_from({"run": {"pauses": number, "start": [number, 0]}, "grid": grid})

    plain, typed = plan(1, bool, list), plan(np.int64(1), np.bool_, np.array)
    assert [cell.labels for cell in typed.cells] == [cell.labels for cell in plain.cells]
    assert plain.digest == typed.digest != plan(np.int64(2), np.bool_, np.array).digest


def test_workers_keep_to_their_cells_and_share_the_last():
    jobs = [workers.Job(cell, seed, {}) for cell, count in enumerate((2, 2, 4)) for seed in range(count)]
    schedule = workers.Schedule(jobs)
    taken = [schedule.take(turn % 2) for turn in range(len(jobs))]
    assert [job.cell for job in taken] == [0, 1, 0, 1, 2, 2, 2, 2]
    assert sorted(taken) == jobs and schedule.take(0) is schedule.take(1) is None
