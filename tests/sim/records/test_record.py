"""The record of a drive holds what the controller got and gave, and MCAP's own reader opens it."""

import json
from copy import deepcopy
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader

from agents import Command
from hardware import InputError, Twist
from hardware.contracts.dialogue import steering
from sim.records.playback import Playback
from sim.studies.run.driving import Run

CART = Path(__file__).parents[2] / "stored/robot-1.toml"


def played(folder, **settings):
    """Give the setup, senses and commands of a controller that has a camera and two lasers."""
    seen = []

    class Own:
        def __init__(self, setup):
            seen[:] = [setup]

        def step(self, senses):
            prompt = steering(1 + senses.time_s // 1, 1)
            command = Command(Twist(0.5, 0.1), prompt, taken=1, progress=(0, 0.5, 1), log={"gap": np.inf})
            seen.append((deepcopy(senses), command))
            return command

    given = {"start": "4.9,0,70", "robot": CART, "eeg": "ideal", "guard": True, "max_time": 2.5}
    run = Run(given | {"controller": Own} | settings)
    try:
        run.keep_in(folder)
        return run.play(0), seen[0], seen[1:]
    finally:
        run.close()


def test_a_record_gives_back_each_sense_and_command_to_the_bit(tmp_path):
    _, setup, steps = played(tmp_path)
    record = Playback(tmp_path / "episode-0.mcap")
    *periods, last = record
    stored = asdict(record.header.setup)
    np.testing.assert_equal(stored, asdict(setup))
    assert last.command is None and record.end == "timeout"
    for period, (senses, command) in zip(periods, steps, strict=True):
        np.testing.assert_equal(asdict(period.senses), asdict(senses))
        assert asdict(period.command) == asdict(command) | {"log": None}
    assert all(
        any(getattr(senses, name) for senses, _ in steps) for name in ("frame", "rear_scan", "evidence")
    )


def test_the_topics_share_one_clock_and_tell_what_the_guard_let_through(tmp_path):
    episode = played(tmp_path, participant="P07")[0]
    with (tmp_path / "episode-0.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        about = {key: json.loads(text) for key, text in next(reader.iter_metadata()).metadata.items()}
        messages = [(channel.topic, message) for _, channel, message in reader.iter_messages()]
        types = {schema.name for schema in reader.get_summary().schemas.values()}
    assert types == {"sensor_msgs/msg/LaserScan", "sensor_msgs/msg/Image", "tf2_msgs/msg/TFMessage"}
    start_s = datetime.fromisoformat(about["started"]).timestamp()
    assert about["participant"] == "P07" and 0 < datetime.now().timestamp() - start_s < 600
    for topic in ("/scan", "/rear_scan", "/tf", "/senses"):
        times_s = [one.log_time / 1e9 - start_s for name, one in messages if name == topic]
        assert times_s == pytest.approx(episode.trace.column("time_s"), abs=1e-5)
    commands = [json.loads(one.data) for name, one in messages if name == "/command"]
    ruled = [(asdict(one.twist), one.cause) for one in episode.trace.rulings[1:]]
    assert [(one["allowed"], one["cause"]) for one in commands] == ruled
    assert any(one["allowed"] != one["twist"] for one in commands) and commands[0]["log"] == {"gap": None}
    assert sum(name == "/prompt" for name, _ in messages) == 3


def test_a_full_disk_is_named_and_leaves_what_was_written(tmp_path, monkeypatch):
    from mcap.writer import Writer

    flushes = [Writer.flush] * 2

    def flush(writer):
        if not flushes:
            raise OSError(28, "No space left on device")
        flushes.pop()(writer)

    monkeypatch.setattr(Writer, "flush", flush)
    with pytest.raises(InputError, match=r"episode-0\.mcap: No space left"):
        played(tmp_path)
    assert [*Playback(tmp_path / "episode-0.mcap")][-1].senses.time_s == 0.8
