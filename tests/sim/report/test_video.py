import json
from pathlib import Path

import av
import numpy as np
import pytest

import sim
from hardware._common.errors import InputError
from hardware.contracts.motion import Pose
from sim.report.video import film
from sim.studies.run.driving import Run
from sim.window import theme
from worlds.scene import Moment


def frames_of(path):
    with av.open(str(path)) as file:
        codec = file.streams.video[0].codec_context
        assert (codec.name, codec.pix_fmt) == ("h264", "yuv420p")
        return [frame.to_ndarray(format="rgb24").astype(int) for frame in file.decode(video=0)]


def test_filming_leaves_the_result_alone_and_shows_what_moved(cli, filmed):
    plain = cli("run", "--max-time", 4.2, "--json", "--out", "plain").json
    [episode] = json.loads((filmed / "run.json").read_text())["episodes"]
    assert episode | {"wall_s": 0} == plain["episodes"][0] | {"wall_s": 0}
    assert (filmed / "episode-0_trace.csv").read_text() == Path("plain/episode-0_trace.csv").read_text()
    assert not list(Path("plain").glob("*.mp4"))
    frames = frames_of(filmed / "episode-0.mp4")
    assert [frame.shape for frame in frames] == [(720, 1280, 3)] * 12  # 0, 0.4, ... 4 and 4.2 s
    changed = np.abs(frames[-1] - frames[0]).max(axis=2) > 40
    view, eeg = changed[100:480, 20:620], changed[400:520, 720:1250]
    assert view.mean() > 0.01 and eeg.mean() > 0.02
    assert frames[-1][2, 640] == pytest.approx(theme.BACKGROUND, abs=4)


def test_each_episode_has_its_film_even_without_samples(tmp_path):
    sim.simulate(world="offices", eeg="ideal", seed=4, episodes=2, max_time=0.4, out=tmp_path, video=True)
    assert [len(frames_of(tmp_path / f"episode-{seed}.mp4")) for seed in (4, 5)] == [2, 2]


def test_an_interrupted_film_leaves_the_episode_and_no_broken_file(tmp_path):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), Run({"eeg": "ideal", "max_time": 1}, video=True) as run:
        run.keep_in(tmp_path)
        run.on_frame = interrupt
        run.play_all()
    kept = {"run.json", "session.json", "report.html", "episode-0_trace.csv", "episode-0.mcap"}
    assert {path.name for path in tmp_path.iterdir()} == kept


def test_a_picture_is_reused_only_while_nothing_changes():
    people = np.zeros((1, 9))
    first = Moment(Pose(0, 0, 0), None, people)
    assert first.looks_like(Moment(Pose(0.0005, 0, 0), None, people), 0.001)
    for other in [
        Moment(Pose(0.01, 0, 0), None, people),
        Moment(Pose(0, 0, 0.01), None, people),
        Moment(Pose(0, 0, 0), 1, people),
        Moment(Pose(0, 0, 0), None, people + 0.01),
    ]:
        assert not first.looks_like(other, 0.001)


def test_what_cannot_be_filmed_is_refused_before_anything_runs(cli, monkeypatch):
    real = cli("run", "--video", "--backend", "real", "--rig", "rig.toml")
    assert real.code == 2 and "--backend real has none" in real.err
    with pytest.raises(InputError, match="out="):
        sim.simulate(video=True)
    monkeypatch.setattr(film, "_ENCODER", "none")
    mute = cli("run", "--video")
    assert mute.code == 2 and "--only-binary av" in mute.err
    assert not list(Path().iterdir())
