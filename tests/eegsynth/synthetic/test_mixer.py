import numpy as np
import pytest
from numpy.random import SeedSequence
from scipy.signal import welch

from eegsynth.synthetic.mixer import SyntheticBrain
from eegsynth.synthetic.noise import Grid, Noise, peak
from eegsynth.synthetic.subjects.parameters import Subject
from eegsynth.synthetic.subjects.population import SUBJECTS
from hardware._common.errors import InputError

MOTOR = ("C3", "Cz", "C4")
SCRIPT = [(None, 1.3), ("left_hand", 9.0), ("feet", 0.2), ("rest", 11.0), ("right_hand", 2.0)]
THOUGHTS = [("cube", 3.0), (None, 20.0), ("words", 9.0), ("subtraction", 2.0), ("feet", 1.0)]
QUIET = {"background_uv": 0.01, "alpha_uv": 0, "blink_uv": 0, "muscle_uv": 0, "mains_uv": 0}
STEADY = {"waxing": 0, "trial_variation": 0, "focus_variation": 0}


def brain(subject=SUBJECTS["trained"], channels=MOTOR, sfreq=250.0, seed=0):
    return SyntheticBrain(subject, channels, sfreq, SeedSequence(seed))


def play(brain, script=SCRIPT, chunk=10**9):
    pieces = []
    for task, length_s in script:
        total = round(length_s * brain.sfreq)
        for start in range(0, total, chunk):
            brain.think(task)
            pieces += [brain.generate(0), brain.generate(min(chunk, total - start))]
    return np.hstack(pieces)


def power(samples, low_hz, high_hz):
    hz, density = welch(samples, 250.0, nperseg=250)
    return density[..., (hz >= low_hz) & (hz <= high_hz)].sum(axis=-1)


@pytest.mark.parametrize("sfreq", [100.0, 160.0, 250.0, 333.3, 1024.0])
@pytest.mark.parametrize("chunk", [1, 25, 997])
def test_samples_ignore_chunk_size_and_repeated_tasks(sfreq, chunk):
    assert np.array_equal(play(brain(sfreq=sfreq), chunk=chunk), play(brain(sfreq=sfreq)))


def test_a_seed_can_be_used_twice_and_its_children_differ():
    seed = SeedSequence(4)
    first, again, *children = (
        SyntheticBrain(Subject(), MOTOR, 250.0, s).generate(5000)[0] for s in (seed, seed, *seed.spawn(2))
    )
    assert np.array_equal(first, again)
    assert abs(np.corrcoef(np.diff(children))[0, 1]) < 0.6


def test_a_channel_ignores_which_others_are_recorded():
    assert np.allclose(play(brain(channels=["Oz", "c4..", "T7"]))[1], play(brain())[2], rtol=0, atol=1e-9)


@pytest.mark.parametrize("script", [SCRIPT, THOUGHTS])
def test_an_unresponsive_subject_holds_no_trace_of_the_task(script):
    idle = [(None, length_s) for _, length_s in script]
    subject = SUBJECTS["unresponsive"]
    assert np.allclose(play(brain(subject), script), play(brain(subject), idle), rtol=0, atol=1e-18)


def test_imagery_acts_only_after_the_reaction_time():
    change = play(brain(), [(None, 2), ("feet", 2)]) - play(brain(), [(None, 4)])
    assert 2.1 < np.flatnonzero(np.abs(change).max(axis=0) > 1e-12)[0] / 250 < 2.7


@pytest.mark.parametrize(("task", "site"), [("left_hand", "C4"), ("right_hand", "C3"), ("feet", "Cz")])
def test_mu_falls_and_beta_rebounds_most_over_the_imagined_limb(task, site):
    def trials(task):
        samples = play(brain(Subject(**QUIET, **STEADY)), [(task, 3), (None, 3)] * 20)
        return samples.reshape(3, 20, 1500)

    active, idle = trials(task), trials(None)
    mu = power(active[..., 250:750], 8, 13).mean(axis=1) / power(idle[..., 250:750], 8, 13).mean(axis=1)
    beta = power(active[..., 900:1200], 16, 26).mean(axis=1) / power(idle[..., 900:1200], 16, 26).mean(axis=1)
    assert MOTOR[mu.argmin()] == MOTOR[beta.argmax()] == site
    assert 0.4 < mu.min() < 0.75
    assert beta.max() > 1.2


@pytest.mark.parametrize("sfreq", [100.0, 250.0, 1024.0])
def test_the_background_has_the_size_and_slope_that_the_subject_states(sfreq):
    subject = Subject(**QUIET | {"background_uv": 30, "background_exponent": 1.2, "mu_uv": 0, "beta_uv": 0})
    c3 = brain(subject, ["C3"], sfreq).generate(round(300 * sfreq))[0]
    hz, density = welch(c3, sfreq, nperseg=round(4 * sfreq))
    band = (hz >= 1) & (hz <= 40)
    assert np.sqrt(np.trapezoid(density[band], hz[band])) == pytest.approx(30e-6, rel=0.05)
    assert np.polyfit(np.log(hz[band]), np.log(density[band]), 1)[0] == pytest.approx(-1.2, abs=0.05)


def test_noise_has_no_seam_between_blocks():
    grid = Grid(100.0)
    noise = Noise(grid, np.tile(peak(grid.hz, 5, 1), (400, 1)), np.random.default_rng(0))
    samples = np.hstack([noise.next_block() for _ in range(3)])
    assert np.allclose(samples.std(axis=0), 1, atol=0.15)
    assert np.diff(samples).std(axis=0).max() < 0.4


def test_blinks_are_frontal_and_muscle_is_temporal():
    fp1, cz, oz, t7 = (
        brain(Subject(**QUIET | {"blink_uv": 150}), ["Fp1", "Cz", "Oz", "T7"]).generate(30000).max(axis=1)
    )
    assert fp1 > max(150e-6, 4 * cz, 4 * oz, 4 * t7)
    t7, cz = power(brain(Subject(**QUIET | {"muscle_uv": 8}), ["T7", "Cz"]).generate(10000), 60, 100)
    assert t7 > 5 * cz


def test_mains_shows_at_its_frequency_and_does_not_alias():
    subject = Subject(mains_hz=60, mains_uv=20)
    hum = brain(subject).generate(5000)
    assert (power(hum, 59, 61) > 30 * power(hum, 49, 51)).all()
    assert np.array_equal(
        brain(subject, sfreq=100).generate(500), brain(Subject(mains_uv=0), sfreq=100).generate(500)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: brain(channels=[]), "no channels"),
        (lambda: brain(channels=["T3", "T7"]), "T7 more than once"),
        (lambda: brain(channels=["C33"]), 'no electrode "C33"'),
        (lambda: brain(sfreq=50), "50 Hz"),
        (lambda: brain(sfreq=float("nan")), "nan Hz"),
        (lambda: brain().think("left"), "left_hand"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_cognitive_tasks_ignore_chunk_size():
    assert np.array_equal(play(brain(), THOUGHTS, chunk=25), play(brain(), THOUGHTS))


@pytest.mark.parametrize(
    ("task", "band_hz", "sign", "site"),
    [
        ("cube", (8, 12), -1, "PO3 PO4"),
        ("cube", (16, 26), 1, "P4"),
        ("subtraction", (4, 7), 1, "Fz"),
        ("subtraction", (8, 12), -1, "PO3"),
        ("words", (16, 26), 1, "FC5"),
        ("words", (4, 7), 1, "T7"),
    ],
)
def test_each_cognitive_task_changes_its_own_cortex(task, band_hz, sign, site):
    sites = ("Fz", "FC5", "FC6", "T7", "T8", "C3", "C4", "P3", "P4", "PO3", "PO4")
    subject = Subject(**QUIET | STEADY | {"alpha_uv": 8})
    busy, idle = (power(play(brain(subject, sites), [(one, 60)]), *band_hz) for one in (task, "rest"))
    assert sites[np.argmax(sign * (busy - idle))] in site.split()
