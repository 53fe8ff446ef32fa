from pathlib import Path

import pytest

from eegsynth.synthetic.subjects.files import load_subject, save_subject
from eegsynth.synthetic.subjects.population import SUBJECTS
from hardware._common.errors import InputError


@pytest.mark.parametrize("name", [*SUBJECTS, "random:7"])
def test_a_saved_subject_loads_unchanged(name, tmp_path):
    save_subject(load_subject(name), tmp_path / "s.toml")
    assert load_subject(str(tmp_path / "s.toml")) == load_subject(name)


def test_a_stored_subject_of_format_1_opens():
    subject = load_subject(str(Path(__file__).parents[2] / "stored" / "subject-1.toml"))
    assert (subject.anatomy, subject.mu_hz, subject.erd) == (1, 10.5, 0.41)


def test_random_people_differ_and_some_have_no_control():
    people = [load_subject(f"random:{number}") for number in range(300)]
    assert len(set(people)) == 300
    assert 0.1 < sum(person.erd == 0 for person in people) / 300 < 0.3
    assert max(person.erd for person in people) > SUBJECTS["expert"].erd


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("expret", 'Did you mean "expert"'),
        ("", "Choose from"),
        ("random", "random:7"),
        ("random:-1", "whole number"),
        ("absent.toml", "does not exist"),
    ],
)
def test_a_bad_name_is_refused_with_the_remedy(name, message):
    with pytest.raises(InputError, match=message):
        load_subject(name)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("erd = 60", "erd.*0.95"),
        ("mu_hx = 11", '"mu_hz"'),
        ("format = 2", "Upgrade"),
        ("erd = nan", "erd"),
        ("mains_uv = true", "mains_uv: a number"),
        ("[changes]\nfatigue = true", "fatigue: a number"),
        ('electrodes = [{name = "T7", gain = 1}, {name = "t3", gain = 2}]', "T7 is given twice"),
    ],
)
def test_a_bad_file_is_refused_with_the_key(text, message, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_subject(str(tmp_path / "s.toml"))
