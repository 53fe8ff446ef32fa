import json
import sys

import mne
import numpy as np
import pytest

import sim
from eegsynth.synthetic.sessions import cued_runs
from eegsynth.synthetic.subjects.files import load_subject
from sim.cli import main

SITES = ("F3", "F4", "C3", "Cz", "C4", "Pz")
CODES = {"left_hand": 1, "right_hand": 2, "feet": 3}
EVENTS = "left_hand=1,right_hand=2,feet=3"


@pytest.fixture(scope="module")
def raws():
    """Runs as MOABB gives them: EEG, an EOG channel, and the cues as codes on a stim channel."""
    seed = np.random.SeedSequence(5)
    made = []
    for run in cued_runs(load_subject("trained"), SITES, 128, tuple(CODES), trials=45, runs=3, seed=seed):
        codes = np.zeros(run.samples.shape[1])
        for event in run.events:
            codes[round(event.onset_s * 128)] = CODES.get(event.label, 0)
        info = mne.create_info([*SITES, "VEOG", "stim"], 128, ["eeg"] * 6 + ["eog", "stim"])
        made.append(mne.io.RawArray(np.vstack([run.samples, run.samples[0], codes]), info, verbose="error"))
    return made


@pytest.fixture(scope="module")
def files(raws, tmp_path_factory):
    folder, raw = tmp_path_factory.mktemp("formats"), raws[0]
    raw.save(folder / "a_raw.fif", verbose="error")
    raw.copy().pick(list(SITES)).export(folder / "b_eeg.edf", verbose="error")
    cues = mne.find_events(raw, verbose="error")
    rows = "".join(f"{sample / 128}\t0\t{code}\n" for sample, _, code in cues)
    (folder / "b_events.tsv").write_text(f"onset\tduration\tvalue\n{rows}")
    np.savetxt(folder / "c.txt", raw.get_data().T * ([1e6] * 7 + [1]), "%.4f")
    return folder


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        main(list(map(str, arguments)))
    output = capsys.readouterr()
    assert not ended.value.code, output.err
    return json.loads(output.out) if "--json" in arguments else output.out


NAMING = ("--sfreq", 128, "--channels", ",".join([*SITES, "-"]))


def test_one_recording_in_three_formats_decodes_the_same(files, capsys):
    fif, edf, text = (
        command(
            capsys,
            "calibrate",
            "--eeg",
            files / name,
            "--events",
            EVENTS,
            "--decoder",
            "csp",
            *NAMING,
            "--json",
        )
        for name in ("a_raw.fif", "b_eeg.edf", "c.txt")
    )
    assert fif["accuracy"] > 0.5
    for key in ("channels", "trials", "accuracy", "confusion"):
        assert fif[key] == edf[key] == text[key]


def test_info_describes_a_file_and_its_trials(files, raws, capsys):
    result = command(capsys, "info", files / "c.txt", *NAMING, "--events", EVENTS, "--json")
    assert (result["channels"], result["sfreq"], result["n_samples"]) == (list(SITES), 128, raws[0].n_times)
    assert (result["events"], result["trials"]["feet"]) == ({"1": 15, "2": 15, "3": 15}, 15)
    np.testing.assert_allclose(result["std_uv"], raws[0].get_data("eeg").std(axis=1) * 1e6, rtol=1e-5)
    assert "VEOG, stim" in command(capsys, "info", files / "a_raw.fif")


@pytest.mark.filterwarnings("ignore::hardware._common.errors.TwinWarning")
def test_raw_objects_drive_a_run_as_their_files_do(files, raws):
    def episode(eeg):
        (figures,) = sim.simulate(eeg=eeg, events=CODES, decoder="csp", max_time=20)["episodes"]
        return {key: figures[key] for key in ("decisions", "accuracy", "path_m")}

    before = raws[0].get_data()
    assert episode(raws[0]) == episode(files / "a_raw.fif")
    assert episode(raws) == episode({"session": dict(enumerate(raws))})
    np.testing.assert_array_equal(raws[0].get_data(), before)


SPY = """
import numpy as np
from agents import Riemann

FITS, HEARD = [], []

class Spy(Riemann):
    def fit(self, epochs, labels):
        self.seen_ = epochs[:, 0, -128:] - epochs[:, 0, -128:].mean(axis=1, keepdims=True)
        FITS.append(self)
        return super().fit(epochs, labels)

    def predict_proba(self, epochs):
        if len(epochs) == 1:
            HEARD.append((self, epochs[0, 0, -128:]))
        return super().predict_proba(epochs)
"""


@pytest.mark.filterwarnings("ignore::hardware._common.errors.TwinWarning")
def test_a_decoder_never_hears_a_trial_that_it_was_fitted_on_but_the_others_were(raws, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(SPY)
    sim.simulate(eeg=raws, events=CODES, decoder="mine:Spy", max_time=30, episodes=3)
    heard = sys.modules["mine"].HEARD
    deployed = list(dict.fromkeys(model for model, _ in heard))
    assert len(deployed) == 3
    for model, window in heard:
        knows = [max(np.corrcoef(window, one.seen_)[0, 1:]) > 0.99 for one in deployed]
        assert knows == [one is not model for one in deployed]


@pytest.mark.filterwarnings("ignore::hardware._common.errors.TwinWarning")
def test_an_episode_depends_on_its_seed_alone_and_the_saved_decoder_replays_its_own_fold(raws, tmp_path):
    settings = {"eeg": raws, "events": CODES, "max_time": 20}
    alone = sim.simulate(decoder="csp", seed=4, out=tmp_path / "run", **settings)
    among = sim.simulate(decoder="csp", seed=3, episodes=2, **settings)["episodes"][1]
    saved = sim.simulate(model=tmp_path / "run/decoder.npz", seed=4, **settings)
    assert among | {"wall_s": 0} == alone["episodes"][0] | {"wall_s": 0}
    assert (saved["replay"]["files"], saved["replay"]["folds"]) == (alone["replay"]["files"], 1)
    assert saved["episodes"][0]["path_m"] == among["path_m"]
