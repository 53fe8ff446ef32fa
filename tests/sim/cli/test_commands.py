import csv
import json
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import mne
import pytest

SHORT = ("--max-time", 20)


def test_help_loads_no_heavy_library():
    trace = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sim.run", "--help"], capture_output=True, text=True
    )
    assert "--world" in trace.stdout
    assert not re.search(r"\| +(numpy|gymnasium|pybullet|mne|cv2|pylsl|pygame)$", trace.stderr, re.M)


def test_run_folder_holds_the_result_the_trace_the_eeg_and_an_offline_report(cli):
    result = cli("run", *SHORT, "--out", "drive", "--json").json
    stored = json.loads(Path("drive/run.json").read_text())
    assert stored.pop("versions")["pybullet"]
    assert stored == result

    with Path("drive/episode-0_trace.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 201
    assert sum(bool(row["decision"]) for row in rows) == result["episodes"][0]["decisions"] > 0

    raw = mne.io.read_raw_fif("drive/episode-0_eeg_raw.fif", verbose="error")
    assert (raw.n_times, raw.ch_names) == (20 * 250, result["config"]["channels"])
    assert (raw.annotations.onset[0], raw.annotations.duration[0]) == pytest.approx((1, 3))

    page = Path("drive/report.html").read_text()
    assert "data:image/png" in page and 'class="channel"' in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)


def test_a_used_folder_is_never_overwritten(cli):
    Path("drive").mkdir()
    Path("drive/notes.txt").write_text("mine")
    outcome = cli("run", "--eeg", "ideal", "--out", "drive")
    assert outcome.code == 2 and "exists already" in outcome.err
    assert [path.name for path in Path("drive").iterdir()] == ["notes.txt"]


def test_saving_a_decoder_replaces_no_other_kind_of_file(cli):
    Path("precious.edf").write_text("a recording")
    assert cli("calibrate", "--save", "precious.edf").code == 2
    assert Path("precious.edf").read_text() == "a recording"
    assert [cli("calibrate", "--save", "mine.npz").code for _ in range(2)] == [0, 2]


def test_synthesized_recordings_calibrate_a_decoder_that_drives_on_another(cli):
    for seed in (1, 2):
        assert (
            cli(
                "synthesize", "--subject", "expert", "--trials", 15, "--seed", seed, "--out", f"{seed}.edf"
            ).code
            == 0
        )
    assert cli("calibrate", "--eeg", "1.edf", "--save", "mine.npz", "--json").json["accuracy"] > 0.7
    assert cli("run", "--eeg", "2.edf", "--model", "mine.npz", *SHORT, "--json").json["replay"]["files"] == [
        "2.edf"
    ]
    refused = cli("run", "--eeg", "1.edf", "--model", "mine.npz")
    assert refused.code == 2 and "calibrated on every trial" in refused.err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--world coridor", 'Did you mean "corridor"'),
        ("--controller adaptiv", 'Did you mean "adaptive"'),
        ("--decoder rieman", 'Did you mean "riemann"'),
        ("--subject expret", 'Did you mean "expert"'),
        ("--eeg synthetik", 'Did you mean "synthetic"'),
        ("--robot wheelchar", 'Did you mean "wheelchair"'),
        ("--goal east-fra", 'Did you mean "east-far"'),
        ("--goal 2,1.35", "inside a wall"),
        ("--start 2,1", "needs 0.62 m"),
        ("--goal 99,0", "outside the world"),
        ("--goal 2,7", "out of reach"),
        ("--eeg missing.edf", "missing.edf"),
        ("--eeg empty.edf", "empty"),
        ("--eeg statistical", "needs --accuracy"),
        ("--eeg ideal --decoder csp", "--decoder goes with"),
        ("--eeg ideal --eeg empty.edf", "stands alone"),
        ("--channels C3,C9", "C9"),
        ("--episodes 0", "--episodes"),
        ("--max-time nan", "--max-time"),
        ("--model empty.edf", "not a decoder file"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_writes_nothing(cli, flags, cause):
    Path("empty.edf").touch()
    outcome = cli("run", *flags.split(), "--json")
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err
    assert not Path("runs").exists()


OWN = """
from hardware import Twist

class Mine:
    def __init__(self, setup):
        print("chatter")

    def step(self, senses):
        return {}
"""


def test_a_users_controller_drives_and_its_prints_stay_out_of_the_json(cli):
    Path("straight.py").write_text(OWN.format("Twist(0.5, 0)"))
    result = cli("run", "--eeg", "ideal", "--controller", "straight.py:Mine", "--goal", "6,0", "--json").json
    assert result["episodes"][0]["success"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("1 / 0", "line 9"),
        ("Twist(float('nan'))", "finite"),
        ("7", "a Twist"),
        ("Twist(None)", "plain numbers"),
    ],
)
def test_a_users_broken_controller_is_named(cli, body, cause):
    Path("broken.py").write_text(OWN.format(body))
    outcome = cli("run", "--eeg", "ideal", "--controller", "broken.py:Mine")
    assert outcome.code == 2 and cause in outcome.err


def test_names_from_a_world_file_stay_text_in_the_report(cli):
    Path("room.toml").write_text(
        "walls = [{ points = [[0, 0], [8, 0], [8, 4], [0, 4]], closed = true }]\n"
        'rooms = { "$\\\\oops$" = { corners = [[0, 0], [8, 4]] } }\n'
        'places = { start = { at = [1, 2] }, "<script>x</script>" = { at = [5, 2] } }\n'
    )
    assert cli("run", "--world", "room.toml", "--eeg", "ideal", *SHORT, "--out", "drive").code == 0
    page = Path("drive/report.html").read_text()
    assert "&lt;script&gt;x" in page and "<script>x" not in page


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_keeps_the_finished_episodes(tmp_path):
    command = [
        sys.executable,
        "-m",
        "sim.run",
        "--eeg",
        "ideal",
        "--episodes",
        "999",
        "--out",
        tmp_path,
        "--json",
    ]
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, preexec_fn=restore
    ) as job:
        while not (tmp_path / "episode-1_trace.csv").exists() and job.poll() is None:
            time.sleep(0.05)
        job.send_signal(signal.SIGINT)
        out, err = job.communicate(timeout=120)
    assert job.returncode == 130 and "Traceback" not in err
    assert json.loads((tmp_path / "run.json").read_text())["episodes"] == json.loads(out)["episodes"] != []
    assert (tmp_path / "report.html").exists()
