"""The how-to page's commands, from top to bottom against the emulator, on a shortened protocol."""

import sys
from pathlib import Path

import mne
import mne_bids
import pytest

from tests.sim.live.test_real_backend import FLAWLESS, process, wait_for
from tests.test_docs import ROOT, commands

pytestmark = [
    pytest.mark.alone,
    pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals"),
    pytest.mark.rerun_on_stall,
]

SHORTER = {
    "lab/cap --save": ("--trials", 5, "--yes"),
    "calibrate": ("--decoder", "csp"),
    "feedback": ("--trials", 1, "--timeout", 4, "--yes"),
    "run --backend": ("--max-time", 3, "--yes"),
}


def test_the_page_leads_from_the_cap_to_the_export(cli, monkeypatch):
    for module in ("eegsynth.synthetic.sessions", "sim.paradigms.imagery"):
        monkeypatch.setattr(f"{module}.SPELL_S", (2.2, 2.4))
    monkeypatch.setattr("sim.paradigms.imagery.RUNS", 1)
    Path("flawless.toml").write_text(FLAWLESS)
    emulate, *steps = commands(ROOT / "docs/how-to/volunteer-session.md")
    results = []
    with process(*emulate, "--subject", "flawless.toml", "--decoder", "csp") as emulator:
        wait_for(Path("rig.toml").exists, emulator)
        for step in steps:
            shorter = [flag for words, flags in SHORTER.items() if words in " ".join(step) for flag in flags]
            results.append(cli(*step, *shorter, "--json").json)

    _, first, practice, second, drive, same, other, _ = results
    assert practice["trials"] == 2 and len(second["files"]) > len(first["files"])
    assert drive["episodes"][0]["decisions"] > 0
    assert (same["same_decisions"], same["same_commands"]) == (1, 1)
    assert other["episodes"][0]["decisions"] == drive["episodes"][0]["decisions"]
    exported = mne_bids.find_matching_paths("bids", subjects="P07", extensions=".vhdr")
    assert {path.task for path in exported} == {"calibration", "feedback", "drive"}
    [path] = [path for path in exported if path.task == "drive"]
    kept = mne.io.read_raw_fif("lab/drive/episode-0_eeg_raw.fif", verbose="error").get_data()
    assert mne_bids.read_raw_bids(path, verbose="error").get_data() == pytest.approx(kept, rel=1e-6)
    again = cli("calibrate", "--eeg", "bids", "--controller", "copilot", "--decoder", "csp", "--json").json
    assert again["accuracy"] == pytest.approx(second["accuracy"], abs=0.1)
