"""What `--backend real` refuses, through each face. No device exists: to open one is to be let through."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.frozen import FrozenEstimator

import sim
from agents.control.catalogue import CONTROLLERS
from agents.decoding.storage import load_decoder, save_decoder
from hardware import InputError, TwinWarning
from hardware.contracts.dialogue import Pacing
from hardware.contracts.robots import WHEELCHAIR
from hardware.rig import read_rig
from sim.envs.flat import FlatEnv
from sim.loop.experiment import Experiment
from sim.loop.preconditions import why_rider_cannot_stop
from sim.pilot.body import Rider
from sim.settings.checking import check_settings
from sim.sources.recorded import Recorded

pytestmark = pytest.mark.filterwarnings("ignore::hardware.TwinWarning")

ROOT = Path(__file__).parents[3]
STORED = ROOT / "tests/stored"
CONSENT = "safety = { rider_cannot_stop = true }"
MINE = """
from hardware import Twist

class Silent:
    uses_camera = False

    def __init__(self, setup):
        pass

    def step(self, senses):
        return Twist()

class Parks(Silent):
    can_park = True

class Vague(Silent):
    can_park = "no"
"""


class Opened(Exception):
    pass


@pytest.fixture(autouse=True)
def _no_devices(tmp_path, monkeypatch):
    def opened(*arguments, **options):
        raise Opened

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sim.loop.period.RealRobot", opened)
    monkeypatch.setattr("sim.loop.experiment.Station", opened)
    Path("mine.py").write_text(MINE)


def real(*lines, robot="whill", **settings):
    drive = 'drive = { driver = "none.py:Drive", port = "none" }'
    Path("rig.toml").write_text("\n".join([f'robot = "{robot}"', drive, *lines]))
    return {"backend": "real", "rig": "rig.toml", "trust": "none.py", **settings}


def model(kind="csp", pacing=Pacing.SELF_PACED, right=20, **changes):
    """Save a stored decoder, as one that got so many of 30 trials of each class right."""
    decoder = load_decoder(STORED / f"decoder-1.{kind}.npz")
    count = len(decoder.classes)
    confusion = right * np.eye(count, dtype=int) + (30 - right) * np.roll(np.eye(count, dtype=int), 1, axis=1)
    scores = replace(decoder.scores, confusion=confusion, trials=30 * count, **changes)
    save_decoder(replace(decoder, pacing=pacing, scores=scores), Path("anna.npz"))
    return "anna.npz"


def experiment(settings):
    return Experiment(check_settings(settings))


@pytest.mark.parametrize(
    ("lines", "flags", "expected"),
    [
        ((), {}, "copilot"),
        ((), {"world": "corridor"}, "copilot"),
        (('world = "corridor"',), {}, "copilot"),
        (('controller = "turn-by-turn"',), {"world": "offices"}, "turn-by-turn"),
        (('controller = "turn-by-turn"',), {"controller": "potential-field"}, "potential-field"),
    ],
)
def test_a_real_chair_is_calibrated_for_and_driven_by_copilot_unless_another_is_named(lines, flags, expected):
    assert experiment(real(*lines, eeg="keyboard", **flags)).controller_kind.name == expected
    assert experiment({"rig": "rig.toml", "eeg": "lsl", **flags}).controller_kind.name == expected


def test_what_calibrate_fits_on_a_chairs_rig_drives_that_chair(cli, monkeypatch):
    assert cli("synthesize", "--trials", 12, "--subject", "expert", "--out", "session/run.edf").code == 0
    monkeypatch.setattr("sim.studies.calibrate.job.live_session", lambda *_: nullcontext(Path("session")))
    settings = real(model="anna.npz")
    assert sim.calibrate(eeg="lsl", rig="rig.toml", save="anna.npz")["pacing"] == Pacing.SELF_PACED
    with pytest.raises(Opened):
        sim.simulate(**settings)


def test_a_rig_that_is_only_an_amplifier_leaves_the_world_its_controller():
    Path("rig.toml").write_text('eeg = { preset = "muse" }')
    assert experiment({"rig": "rig.toml", "eeg": "lsl"}).controller_kind.name == "adaptive"


@pytest.mark.parametrize("robot", ["whill", "khepera"])
@pytest.mark.parametrize(
    ("flaw", "cause"),
    [
        ({"right": 11}, r"above chance.* scores 0.37 on 90 trials"),
        ({"cross_validated": False}, "no valid score.*one stretch"),
        ({"pacing": Pacing.CUED}, "calibrated for cued control"),
    ],
)
def test_no_face_opens_a_robot_for_a_decoder_that_is_not_shown_to_work(cli, robot, flaw, cause):
    settings = real(CONSENT, robot=robot, model=model(**flaw))
    for face in (sim.simulate, sim.TwinEnv, FlatEnv):
        with pytest.raises(InputError, match=cause):
            face(**settings)
    assert cli("run", "--backend", "real", "--rig", "rig.toml", "--model", "anna.npz", "--yes").code == 2
    model()
    for face in (sim.simulate, sim.TwinEnv, FlatEnv):
        with pytest.raises(Opened):
            face(**settings)


def test_a_simulated_run_cannot_pass_its_decoder_off_as_one_of_its_own_pacing():
    sim.simulate(model=model(pacing=Pacing.CUED), controller="copilot", max_time=0.1, out="tried")
    with pytest.raises(InputError, match="another pacing"):
        sim.simulate(**real(model="tried/decoder.npz"))


class Even(ClassifierMixin, BaseEstimator):
    def fit(self, epochs, labels):
        self.classes_ = np.unique(labels)
        return self

    def predict_proba(self, epochs):
        return np.full((len(epochs), 3), 1 / 3)


def test_a_frozen_estimator_is_refused_with_a_remedy_of_its_own():
    frozen = FrozenEstimator(Even().fit(None, ["left_hand", "right_hand", "feet"]))
    with pytest.raises(InputError, match=r"frozen.*\n.*unfitted"):
        sim.simulate(**real(CONSENT, eeg="synthetic", decoder=frozen, controller="turn-by-turn"))


def test_every_fold_that_can_drive_is_checked_first(cli, monkeypatch):
    assert cli("synthesize", "--trials", 15, "--subject", "expert", "--out", "person.edf").code == 0
    good, bad = (load_decoder(Path(model(right=right))) for right in (20, 10))
    folds = [good, replace(good), bad]
    monkeypatch.setattr(Recorded, "decoder_for", lambda self, seed: folds[seed % 3])
    settings = real(CONSENT, eeg="person.edf")
    with pytest.raises(Opened):
        sim.simulate(**settings, episodes=2)
    for face, more in ((sim.simulate, {"episodes": 3}), (sim.TwinEnv, {})):
        with pytest.raises(InputError, match=r"for seed 2 scores 0.33"):
            face(**settings, **more)


@pytest.mark.parametrize(
    ("lines", "settings", "cause"),
    [
        ((), {"controller": "potential-field"}, "cannot park"),
        ((), {"controller": "mine.py:Silent"}, "can_park = True"),
        ((), {"eeg": "synthetic"}, "synthetic or recorded"),
        (('eeg = { board = "SYNTHETIC_BOARD" }',), {}, "synthetic or recorded"),
        (("eeg = { board = -3 }",), {}, "synthetic or recorded"),
    ],
)
def test_a_chair_that_its_rider_cannot_stop_needs_the_rigs_consent(lines, settings, cause):
    if lines:
        pytest.importorskip("brainflow")
    with pytest.raises(
        InputError, match=rf"(?s){cause}.*rider_cannot_stop = true under \[safety\] in rig.toml"
    ):
        sim.simulate(**real(*lines, model=model(), **settings))
    with pytest.raises(Opened):
        sim.simulate(**real(*lines, CONSENT, model=model(), **settings))


def test_a_recording_needs_consent_before_it_is_read(cli):
    real()
    outcome = cli("run", "--backend", "real", "--rig", "rig.toml", "--trust", "none.py", "--eeg", "a.edf")
    assert outcome.code == 2 and "rider_cannot_stop" in outcome.err


def test_no_consent_is_asked_where_the_rider_can_stop_or_nobody_rides():
    for settings in (
        {"model": model()},
        {"model": model(), "controller": "mine.py:Parks"},
        {"eeg": "keyboard", "controller": "turn-by-turn"},
        {"robot": "khepera", "model": model(), "eeg": "synthetic"},
    ):
        with pytest.raises(Opened):
            sim.simulate(**real(**settings))
    with pytest.raises(InputError, match="True or False"):
        sim.simulate(**real(model=model(), controller="mine.py:Vague"))


def test_an_environments_policy_does_not_park_by_naming_copilot():
    for face, named in ((sim.TwinEnv, {}), (sim.TwinEnv, {"controller": "copilot"}), (FlatEnv, {})):
        with pytest.raises(InputError, match=r"(?s)policy is the controller.*rider_cannot_stop"):
            face(**real(model=model(), **named))
    with pytest.raises(Opened):
        sim.TwinEnv(**real(model=model(), controller="mine.py:Parks"))


def test_lights_need_a_rest_class():
    with pytest.raises(Opened):
        sim.simulate(**real(model=sim.calibrate(tasks="13hz,17hz,21hz,rest", subject="expert")))
    with pytest.raises(InputError, match=r"(?s)no rest.*rider_cannot_stop"):
        sim.simulate(**real(model=sim.calibrate(tasks="13hz,17hz,21hz", subject="expert")))


@pytest.mark.parametrize("classes", ["13hz,17hz,21hz,rest", "13hz,17hz,rest", "13hz,rest"])
def test_lights_are_allowed_exactly_where_looking_away_stops_copilot(classes, monkeypatch):
    tasks = classes.split(",")
    task = Rider.task.fget
    looks_away = property(lambda rider: len(tasks) - 1 if rider.mind._steps > 220 else task(rider))
    monkeypatch.setattr(Rider, "task", looks_away)
    drive = sim.simulate(world="offices", eeg="ideal", tasks=tasks, max_time=32).trajectory(0)
    steps_m = np.hypot(drive["x_m"].diff(), drive["y_m"].diff())
    assert steps_m[:220].sum() > 1
    allowed = why_rider_cannot_stop(WHEELCHAIR, CONTROLLERS["copilot"], tasks) is None
    assert allowed == (steps_m[260:].sum() < 0.05)


def test_learned_needs_no_consent_with_imagery_but_takes_rest_from_lights_for_ahead():
    assert why_rider_cannot_stop(WHEELCHAIR, CONTROLLERS["learned"], ("left_hand", "right_hand")) is None
    assert "takes rest" in why_rider_cannot_stop(WHEELCHAIR, CONTROLLERS["learned"], ("13hz", "17hz", "rest"))


def test_copilot_parks_with_two_classes():
    tasks = ("left_hand", "right_hand")
    [episode] = sim.simulate(world="offices", eeg="ideal", tasks=tasks, pauses=1)["episodes"]
    assert episode["stop_s"] < 10 and episode["rest_path_m"] < 0.05
    assert why_rider_cannot_stop(WHEELCHAIR, CONTROLLERS["copilot"], tasks) is None


def test_consent_is_only_the_word_true():
    assert read_rig(STORED / "rig-1.consent.toml").safety.rider_cannot_stop
    assert not read_rig(STORED / "rig-1.toml").safety.rider_cannot_stop
    with pytest.raises(InputError, match="rider_cannot_stop"):
        experiment(real('safety = { rider_cannot_stop = "no" }', eeg="keyboard"))


def chair(min_m=""):
    laser = f"beams = 360\nfov_deg = 180\nmax_m = 8\n{min_m}\n"
    body = (ROOT / "examples/robots/long_chair.toml").read_text().partition("[laser]")[0]
    rear = f"[rear_laser]\nat = [-0.45, 0]\nheading_deg = 180\n{laser}"
    Path("chair.toml").write_text(f"{body}[laser]\nat = [0.75, 0]\n{laser}{rear}")
    return "chair.toml"


def test_a_rear_laser_counts_only_if_the_rig_has_it():
    with pytest.warns(TwinWarning, match=r"no \[rear_ranger\]"):
        assert experiment(real(robot=chair("min_m = 0.1"), eeg="keyboard")).robot.rear_ranger is None
    assert read_rig(Path("rig.toml")).robot_spec().rear_ranger is None
    assert experiment(
        real('rear_ranger = { driver = "ros2" }', robot=chair(), eeg="keyboard")
    ).robot.rear_ranger


@pytest.mark.parametrize(("stated", "min_m", "told"), [("", 0.2, 1), ("min_m = 0.02", 0.02, 0)])
def test_a_dead_zone_that_is_not_stated_is_large_on_a_real_rig(recwarn, stated, min_m, told):
    robot = experiment(real('rear_ranger = { driver = "ros2" }', robot=chair(stated), eeg="keyboard")).robot
    assert (robot.ranger.min_m, robot.rear_ranger.min_m) == (min_m, min_m)
    assert sum("Set min_m" in str(one.message) for one in recwarn) == told
    assert experiment({"robot": "chair.toml", "eeg": "ideal"}).robot.ranger.min_m == 0.02


def test_a_real_chair_takes_a_p300_decoder_only_if_looking_away_silences_it():
    assert experiment(real(model=model("p300-xdawn", Pacing.P300))).paradigm.pacing is Pacing.P300
    with pytest.raises(InputError, match="set off while its rider rests"):
        experiment(real(model=model("p300-svm", Pacing.P300)))
