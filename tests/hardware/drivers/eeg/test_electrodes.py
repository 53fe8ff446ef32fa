import pytest

from hardware._common.errors import InputError
from hardware.drivers.eeg.electrodes import PRESETS, Column, Pick, pick_electrodes


def labelled(*labels, unit="microvolts"):
    return [Column(label, unit, "EEG") for label in labels]


def biosemi(banks):
    return labelled("Trig1", *(f"{bank}{pin}" for bank in banks for pin in range(1, 33)), "EX1", "AUX1")


def test_counters_triggers_and_aux_are_never_taken():
    columns = [*labelled("Counter", "EEG c3-Ref", "Right AUX", "TRIGGER", "T3"), Column("A1", "V", "AUX")]
    assert pick_electrodes("x", columns) == [Pick("C3", 1, 1e-6), Pick("T7", 4, 1e-6)]


@pytest.mark.parametrize("banks", ["A", "AB", "ABCD"])
@pytest.mark.parametrize(("cap", "sockets"), [("biosemi32", [1, 8]), ("biosemi64", [1, 13])])
def test_the_cap_names_the_sockets_however_many_are_streamed(banks, cap, sockets):
    picks = pick_electrodes("BioSemi", biosemi(banks), cap=cap, channels=["Fp1", "C3"])
    assert [pick.column for pick in picks] == sockets


@pytest.mark.parametrize("banks", ["A", "AB", "ABCD"])
@pytest.mark.parametrize("channels", [None, ["C3"]])
def test_a_cap_is_never_guessed(banks, channels):
    with pytest.raises(InputError, match='Add cap = "biosemi64"'):
        pick_electrodes("BioSemi", biosemi(banks), channels=channels)


def test_channels_name_the_sockets_of_any_other_cap():
    channels = ["-", "Cz", *["-"] * 33]
    assert pick_electrodes("BioSemi", biosemi("A"), channels=channels) == [Pick("Cz", 1, 1e-6)]


def test_channels_name_an_unlabelled_stream():
    picks = pick_electrodes(
        "obci_eeg1", [Column()] * 3, preset=PRESETS["openbci"], channels=["c4", "-", "C3"]
    )
    assert picks == [Pick("C4", 0, 1e-6), Pick("C3", 2, 1e-6)]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (labelled("C3", unit=""), {}, "no unit"),
        (labelled("C3", unit="counts"), {}, 'unit "counts"'),
        (labelled("C3", "c3"), {}, "exactly once"),
        (labelled("C3"), {"channels": ["C4"]}, "C4"),
        ([Column()] * 2, {"channels": ["C3", "C44"], "unit": "V"}, "C44"),
    ],
)
def test_nothing_is_guessed(columns, options, message):
    with pytest.raises(InputError, match=message):
        pick_electrodes("x", columns, **options)
