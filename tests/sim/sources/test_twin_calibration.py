from pathlib import Path

import numpy as np
import pytest

from eegsynth.synthetic.subjects.files import load_subject, save_subject
from hardware._common.errors import InputError
from hardware.contracts.channels import MUSE_CHANNELS
from sim.loop.experiment import Experiment
from sim.settings.checking import check_settings
from sim.settings.defaults import LIMBS, THESIS_CHANNELS
from sim.sources.synthetic import SESSIONS

STORED = Path(__file__).parents[2] / "stored"
TWIN = STORED / "subject-1.twin.toml"

pytestmark = pytest.mark.filterwarnings("ignore::hardware._common.errors.TwinWarning")


def source_of(subject=TWIN, world="offices", **settings):
    return Experiment(check_settings(dict(world=world, subject=str(subject), **settings))).source


def edited(tmp_path, old, new):
    (path := tmp_path / "edited.toml").write_text(TWIN.read_text().replace(old, new))
    return path


def test_a_stored_twin_saves_unchanged(tmp_path):
    save_subject(twin := load_subject(str(TWIN)), tmp_path / "twin.toml")
    assert load_subject(str(tmp_path / "twin.toml")) == twin and twin.changes.run_rhythm_drift == 0.2


@pytest.mark.parametrize("world", ["offices", "corridor"])
def test_a_twin_calibrates_on_its_persons_session_and_drives_on_one_run_less(world):
    source = source_of(world=world, decoder="riemann")
    assert (source.calibrate().scores.trials, source.decoder.scores.trials) == (30, 20)
    assert source.answers == ("left_hand", "right_hand", "rest")
    assert source.layout(None) == (("C3", "Cz", "C4"), 100)


def test_a_twins_episodes_take_turns_among_calibrations_whatever_the_first_seed():
    source, later = source_of(decoder="riemann"), source_of(decoder="riemann", seed=1 + SESSIONS)
    first, second, again = (
        one.estimator.coef_ for one in (source.decoder, source.decoder_for(1), later.decoder)
    )
    assert np.array_equal(second, again) and not np.allclose(first, second)


def test_twins_share_no_luck(tmp_path):
    sources = [source_of(one, decoder="riemann") for one in (TWIN, edited(tmp_path, "luck = 7", "luck = 8"))]
    for one, other in (
        [s.brain(0).generate(50) for s in sources],
        [s.session()[0].samples[:, :50] for s in sources],
    ):
        assert not np.allclose(one, other, atol=1e-7)


def test_flags_override_the_persons_session():
    decoder = source_of(decoder="riemann", tasks=LIMBS, channels="C3,C4", sfreq=128).calibrate()
    assert (decoder.classes, decoder.channels, decoder.sfreq) == (LIMBS, ("C3", "C4"), 128)
    assert decoder.scores.trials == 27


def test_a_twin_of_two_tasks_drives_with_three_only_where_the_controller_needs_them(tmp_path):
    path = edited(tmp_path, ', "rest"]\ntrials = [9, 9, 12]', "]\ntrials = [9, 9]")
    assert source_of(path, decoder="riemann").answers == LIMBS[:2]
    assert source_of(path, world="corridor", decoder="riemann").answers == LIMBS


def test_the_table_leaves_p300_and_other_subjects_alone():
    assert source_of(world="arena").session()[0].channels == MUSE_CHANNELS
    runs = source_of(STORED / "subject-1.fitted.toml", world="corridor").session()
    assert runs[0].channels == THESIS_CHANNELS and sum(len(run.events) for run in runs) == 120


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[9, 9, 12]", "[9, 9]", "give 3 counts"),
        ("[9, 9, 12]", "[7, 9, 12]", "need 8 trials"),
        ('"rest"', '"nap"', 'no mental task "nap"'),
        ('"Cz"', '"c3"', "C3 is given twice"),
    ],
)
def test_a_session_that_cannot_be_recorded_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_subject(str(edited(tmp_path, old, new)))
