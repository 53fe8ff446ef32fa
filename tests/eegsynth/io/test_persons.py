import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from eegsynth.io.formats.catalogue import find_files
from eegsynth.io.persons import require_one_person
from eegsynth.io.recordings import read_recordings
from hardware._common.errors import InputError, TwinWarning
from sim.studies.compare.people import find_people


def lay_out(root, names):
    for seed, name in enumerate(names):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        samples = np.random.default_rng(seed).normal(0, 20, (200, 2))
        np.savetxt(root / name, samples, fmt="%.1f", delimiter=",", header="C3,C4")
    return [root / name for name in names]


@pytest.mark.parametrize(
    ("layout", "people", "can_compare"),
    [
        ("sub-{0}/ses-{1}/eeg/sub-{0}_ses-{1}_eeg.edf", ("ann", "bob"), True),
        ("S{0}/S{0}R0{1}.edf", ("001", "002"), True),
        ("raw [new]/Subject {0}/S{1}/a.edf", ("1", "10"), True),
        ("P{0}/run{1}.edf", ("01", "02"), True),
        ("mi_participant{0}.edf", ("1", "2"), True),
        ("S{0}R0{1}.edf", ("001", "002"), False),
        ("subj{0}_run{1}.edf", ("1", "10"), False),
        ("B{0}0{1}T.gdf", ("01", "02"), False),
        ("day{1}/subject{0}/a.edf", ("1", "2"), False),
    ],
)
@pytest.mark.parametrize("below", ["", "*"])
def test_several_people_are_refused_with_remedies_that_work(
    tmp_path, monkeypatch, layout, people, can_compare, below
):
    monkeypatch.chdir(tmp_path)
    own = [{*lay_out(Path("data"), [layout.format(one, run) for run in (1, 2)])} for one in people]
    with pytest.raises(InputError, match=r"(?s)of 2 people.*compare") as refusal:
        read_recordings([Path("data") / below])
    assert set(find_files(shlex.split(str(refusal.value).splitlines()[-1])[-1])) == own[0]
    cohort = re.search(r"compare --people (.*)", str(refusal.value))
    assert bool(cohort) == can_compare
    if cohort:
        found = [find_files(person.settings["eeg"]) for person in find_people(shlex.split(cohort[1]))]
        assert [{file.relative_to(tmp_path) for file in files} for files in found] == own


@pytest.mark.parametrize(
    "layout",
    [
        "sub-01/ses-{0}/eeg/sub-01_ses-{0}_eeg.edf",
        "subject01/S{0}/a.edf",
        "S001/S001R0{0}.edf",
        "session{0}/subset{0}.edf",
        "P300_{0}.edf",
        "B010{0}T.gdf",
        "day{0}/S7_run{0}.edf",
    ],
)
def test_sessions_of_one_person_are_not(tmp_path, layout):
    require_one_person(tmp_path, [tmp_path / layout.format(session) for session in (1, 2)])


@pytest.mark.parametrize("letter", "Ssp")
def test_names_that_may_be_people_are_sessions_only_if_given_one_by_one(tmp_path, letter):
    files = lay_out(tmp_path, [f"{letter}01.csv", f"{letter}02.csv"])
    with pytest.raises(InputError, match=r"(?s)2 people.*its own --eeg"):
        read_recordings([tmp_path], sfreq=100)
    with pytest.warns(TwinWarning, match="taken as sessions"):
        assert len(read_recordings(files, sfreq=100)) == 2


def test_people_are_not_mixed_even_if_given_one_by_one(tmp_path):
    files = lay_out(tmp_path, ["sub-01.csv", "sub-02.csv"])
    with pytest.raises(InputError, match=r"(?s)2 people.*session1, session2"):
        read_recordings(files, sfreq=100)
    renamed = [file.rename(tmp_path / f"session{n}.csv") for n, file in enumerate(files, start=1)]
    assert len(read_recordings(renamed, sfreq=100)) == 2
