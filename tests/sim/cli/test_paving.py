import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import sim
from agents.perception.paving import Paving, find_paving
from hardware import Frame, InputError
from hardware.contracts.robots import WHEELCHAIR
from sim.loop.experiment import Experiment
from sim.settings.checking import check_settings
from sim.studies.doctor import health
from worlds.geometry.plan import Colours
from worlds.plans.catalogue import DATA
from worlds.sensors.camera import sample_pictures

BEIGE = Colours((200, 180, 140), (125, 70, 55))
SITES = {"beige": BEIGE, "worn": Colours((176, 168, 150)), "grey": Colours((175,) * 3, (95, 95, 98))}
RIG = 'robot = "whill"\ndrive = { driver = "whill", port = "COM3" }\n[camera]\n'


@pytest.fixture(autouse=True)
def no_installation_check(monkeypatch):
    monkeypatch.setattr(health, "installation", lambda: ())


def pictures(colours, count):
    return sample_pictures(WHEELCHAIR.camera, colours, count, np.random.default_rng(7))


@pytest.mark.parametrize("site", SITES)
def test_what_doctor_learns_from_one_picture_finds_the_line_in_other_light(cli, site):
    first, *others = pictures(SITES[site], 21)
    Image.fromarray(first).save("line.png")
    outcome = cli("doctor", "--paving", "line.png")
    assert outcome.code == 0 and Path("paving-found.png").exists()
    Path("rig.toml").write_text(RIG + outcome.out.splitlines()[-1])
    settings = check_settings(
        {"backend": "real", "rig": "rig.toml", "controller": "adaptive", "eeg": "keyboard"}
    )
    camera = Experiment(settings).robot.camera
    offsets = [find_paving(Frame(pixels, camera)).line_offset for pixels in others]
    assert sum(offset is not None and abs(offset) < 0.1 for offset in offsets) >= 19
    bare = np.hstack([first[:, :40]] * 4)
    assert find_paving(Frame(bare, camera)) == Paving()
    assert find_paving(Frame(first, replace(camera, paving=None))) == Paving()


def test_paving_to_one_side_must_be_pointed_at(cli):
    Image.fromarray(np.roll(pictures(BEIGE, 1)[0], 36, axis=1)).save("aside.jpg")
    assert "--paving-at" in cli("doctor", "--paving", "aside.jpg").err
    [check] = cli("doctor", "--paving", "aside.jpg", "--paving-at", "0.72,0.8", "--json").json["checks"]
    assert check["pictures"][0]["line_offset"] == pytest.approx(-0.45, abs=0.1)
    assert tomllib.loads(check["rig_line"])["paving"] == check["paving"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--paving notes.png", "cannot be read as a picture"),
        ("--paving camera", "needs --rig"),
        ("--paving notes.png --paving-at 80,100", "shares from 0 to 1"),
        ("--paving notes.png --out notes.png", "none of the pictures"),
    ],
)
def test_bad_input_is_refused(cli, flags, message):
    Path("notes.png").write_text("no picture")
    outcome = cli("doctor", *flags.split())
    assert outcome.code == 2 and message in outcome.err


def test_paving_that_looks_like_its_floor_is_refused(tmp_path):
    colours = '[paving]\ncolour = "#000000"\nfloor_colour = "#000000"'
    (tmp_path / "plain.toml").write_text((DATA / "corridor.toml").read_text().replace("[paving]", colours))
    with pytest.raises(InputError, match="cannot tell them apart"):
        sim.simulate(world=tmp_path / "plain.toml", eeg="ideal", max_time=1)


def test_adaptive_follows_beige_paving_as_it_does_yellow(tmp_path):
    colours = '[paving]\ncolour = "#c8b48c"\nfloor_colour = [125, 70, 55]'
    (tmp_path / "beige.toml").write_text((DATA / "corridor.toml").read_text().replace("[paving]", colours))
    beige, yellow = (
        sim.simulate(world=world, eeg="ideal", seed=100)["episodes"][0]
        for world in (tmp_path / "beige.toml", "corridor")
    )
    assert beige["success"] and beige["decisions"] == yellow["decisions"]
    assert beige["time_s"] == pytest.approx(yellow["time_s"], abs=0.5)
