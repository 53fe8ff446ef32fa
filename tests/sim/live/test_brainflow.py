"""A BrainFlow board through the commands, in real time."""

from pathlib import Path

import pytest

pytest.importorskip("brainflow")
pytestmark = [pytest.mark.alone, pytest.mark.rerun_on_stall]

MODEL = Path(__file__).parents[2] / "stored/decoder-1.errp.npz"  # its channels are on the synthetic board


def test_a_board_feeds_the_decoder_of_a_run(cli, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setattr("sim.live.station._LISTENER_S", 0)
    Path("rig.toml").write_text('eeg = { board = "synthetic", stale_s = 1 }')
    flags = ("--eeg", "lsl", "--rig", "rig.toml", "--model", MODEL, "--controller", "turn-by-turn")
    assert cli("run", *flags, "--max-time", 5, "--json").json["episodes"][0]["decisions"] == 1
