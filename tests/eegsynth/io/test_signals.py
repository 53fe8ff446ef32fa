"""Signals as they come, and messages whose cause is true and whose remedy works."""

import gzip
import warnings

import mne
import numpy as np
import pytest

import sim
from eegsynth.io.description import describe
from eegsynth.io.loaded_file import Hints
from eegsynth.io.repair.dead import dead_channels, without_dead_trials
from hardware._common.errors import InputError, TwinWarning
from hardware.contracts.channels import is_electrode

SITES, HANDS = ["C3", "Cz", "C4"], ("left_hand", "right_hand")
EEG_UV = np.random.default_rng(0).normal(0, 20, (3, 3000)).round()


def make_raw(n_trials=4, sites=SITES):
    samples = np.random.default_rng(0).normal(0, 2e-5, (len(sites), 800 * n_trials))
    raw = mne.io.RawArray(samples, mne.create_info(sites, 100, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(1 + 8 * np.arange(n_trials), 4, HANDS * (n_trials // 2)))


def cues_s(recording):
    return [round(event.onset_s, 3) for event in recording.events if event.label in HANDS]


def write_edf(path, units=(b"uV",) * 3, gains=(1, 1, 1), starts_s=range(30), notes=(), kind=b"EDF+C"):
    """Write EEG_UV times `gains`, in records of 1 s. `notes` are (record, annotation)."""
    is_bdf = kind.startswith(b"B")

    def cells(width, *values):
        return b"".join((v if isinstance(v, bytes) else f"{v:g}".encode()).ljust(width) for v in values)

    head = (b"\xffBIOSEMI" if is_bdf else cells(8, 0)) + cells(80, b"X X X X", b"Startdate X X X X")
    head += b"01.01.2000.00.00" + cells(8, 1280) + cells(44, kind) + cells(8, 30, 1) + cells(4, 4)
    head += cells(16, *(site.encode() for site in SITES), kind[:3] + b" Annotations") + b" " * 320
    head += cells(8, *units, b"", *(-1000 * g for g in gains), -1, *(1000 * g for g in gains), 1)
    head += cells(8, *[-1000] * 4, *[1000] * 4) + b" " * 320 + cells(8, 100, 100, 100, 30) + b" " * 128
    width, body = 3 if is_bdf else 2, b""
    for record, start_s in enumerate(starts_s):
        block = EEG_UV[:, 100 * record :][:, :100].astype("<i4").ravel()
        body += block.view("u1").reshape(-1, 4)[:, :width].tobytes()
        own = b"".join(note + b"\x14\0" for at, note in notes if at == record)
        body += (b"+%g\x14\x14\0" % start_s + own).ljust(30 * width, b"\0")
    path.write_bytes(head + body)
    return path


@pytest.mark.parametrize("kind", ["EDF", "BDF"])
def test_annotations_keep_their_samples_across_pauses(tmp_path, read_noting, kind):
    starts_s = 0.5 + np.arange(30) + 4 * (np.arange(30) >= 8) + 100 * (np.arange(30) >= 20)
    clock_s = {1: 1.5, 6: 6.5, 11: 15.5, 19: 60.0, 24: 128.5}
    notes = [(at, b"+%g\x153\x14left_hand" % onset_s) for at, onset_s in clock_s.items()]
    path = write_edf(tmp_path / f"a.{kind}", starts_s=starts_s, notes=notes, kind=f"{kind}+D".encode())
    (recording,), said = read_noting(path)
    assert cues_s(recording) == [1, 11, 24] and "paused 2 time(s), for 104.0 s" in said
    assert describe(path, Hints())["gaps_s"] == [8, 20]


MICRO = [
    b"uv",
    b"UV",
    b"\xb5V",
    b"\xc2\xb5V",
    b"\xce\xbcV",
    b"\x83\xcaV",
    b"\xe6V",
    b"microV",
    b"uVolt",
    b"uV\0\0",
]


def test_every_spelling_of_a_unit_gives_volts_channel_by_channel(tmp_path, write_gdf, read_noting):
    paths = [
        write_edf(tmp_path / f"{n}.edf", (unit, b"nV", b"mv"), (1, 1e3, 1e-3)) for n, unit in enumerate(MICRO)
    ]
    units = {b"\xb5V": 1, b"uV": 1, b"mV": 1e-3, 4276: 1e3, 4274: 1e-3, 4256: 1e-6}
    for n, (unit, gain) in enumerate(units.items()):
        paths.append(write_gdf(tmp_path / f"{n}.gdf", SITES, EEG_UV * gain, unit=unit))
    for path in paths:
        np.testing.assert_allclose(
            read_noting(path)[0][0].samples * 1e6, EEG_UV, atol=1e-3, err_msg=path.name
        )


@pytest.mark.parametrize("unit", [b"", b"mV", b"V", b"counts"])
def test_the_unit_that_a_refusal_offers_is_right(tmp_path, write_gdf, read_noting, unit):
    for path in (
        write_edf(tmp_path / "a.edf", [unit] * 3),
        write_gdf(tmp_path / "a.gdf", SITES, EEG_UV, unit=unit),
    ):
        with pytest.raises(InputError, match="give --unit uV"):
            read_noting(path)
        np.testing.assert_allclose(read_noting(path, unit="uV")[0][0].samples * 1e6, EEG_UV, atol=1e-3)


def test_annotations_in_latin_1_and_uncounted_records_are_no_damage(tmp_path, read_noting):
    path = write_edf(tmp_path / "a.edf", notes=[(1, b"+1\x14F\xfc\xdfe")])
    path.write_bytes(path.read_bytes().replace(b"30      1 ", b"20      1 ", 1))
    (recording,), said = read_noting(path)
    assert (recording.duration_s, recording.events[0].label) == (30, "Füße") and "10 more records" in said


def write_brainvision(folder, stem, unit="µV"):
    channels = "".join(f"Ch{at + 1}={site},,1,{unit}\n" for at, site in enumerate(SITES))
    (folder / f"{stem}.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=old.eeg\nMarkerFile=old.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=3\nSamplingInterval=10000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        f"[Channel Infos]\n{channels}",
        encoding="utf-8",
    )
    (folder / f"{stem}.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\nMk1=Stimulus,S  1,2001,1,0\n"
    )
    (folder / f"{stem}.eeg").write_bytes(EEG_UV.T.astype("<i2").tobytes())
    return folder / f"{stem}.vhdr"


@pytest.mark.parametrize("unit", ["µV", "uv", "\N{GREEK SMALL LETTER MU}V", "microvolts", ""])
def test_renamed_brainvision_files_find_each_other(tmp_path, read_noting, unit):
    path = write_brainvision(tmp_path, "new", unit)
    (recording,), said = read_noting(path, events={"left_hand": "Stimulus/S  1"})
    assert cues_s(recording) == [20] and "new.eeg is used" in said and "new.vmrk is used" in said
    np.testing.assert_allclose(recording.samples * 1e6, EEG_UV, atol=1e-3)


def test_a_sound_file_is_never_called_damaged_and_each_remedy_works(tmp_path, read_noting):
    def refused(path, cause):
        with pytest.raises(InputError, match=cause) as error:
            read_noting(path)
        assert "damaged" not in str(error.value).replace(str(tmp_path), "")

    header = write_brainvision(tmp_path, "a")
    refused(tmp_path / "a.eeg", r"Give its header, .*a\.vhdr")
    (tmp_path / "a.eeg").rename(tmp_path / "elsewhere")
    refused(header, r"its samples are in old\.eeg")
    (tmp_path / "elsewhere").rename(tmp_path / "old.eeg")
    assert read_noting(header)[0]
    (tmp_path / "a.eeg").write_bytes((tmp_path / "old.eeg").read_bytes())
    assert read_noting(header)[0]
    (tmp_path / "a.eeg").write_bytes((-EEG_UV).T.astype("<i2").tobytes())
    refused(header, r"names old\.eeg, but a\.eeg lies beside it too")
    (tmp_path / "old.eeg").unlink()
    np.testing.assert_allclose(read_noting(header)[0][0].samples * 1e6, -EEG_UV, atol=1e-3)
    (tmp_path / "a.vmrk").unlink()
    refused(header, r"(?s)has no markers.*delete the line MarkerFile=")
    header.write_bytes(header.read_bytes().replace(b"MarkerFile=old.vmrk\n", b""))
    assert read_noting(header)[0]

    refused(misnamed := write_edf(tmp_path / "b.edf", kind=b"BDF+C"), r"Rename it to b\.bdf")
    assert read_noting(misnamed.rename(tmp_path / "b.bdf"))[0]
    (packed := tmp_path / "c.edf").write_bytes(gzip.compress(write_edf(packed).read_bytes()))
    refused(packed, "Unpack it")
    packed.write_bytes(gzip.decompress(packed.read_bytes()))
    assert read_noting(packed)[0]
    packed.write_text("version https://git-lfs.github.com/spec/v1\n")
    refused(packed, "git lfs pull")
    packed.write_text("onset,duration\n" * 100)
    refused(packed, "is no EDF file")

    mne.EvokedArray(EEG_UV, make_raw().info).save(average := tmp_path / "d.fif", verbose="error")
    refused(average, "holds averages")
    make_raw(160).save(split := tmp_path / "e_raw.fif", split_size="2MB", verbose="error")
    (tmp_path / "e_raw-1.fif").rename(tmp_path / "elsewhere")
    refused(split, r"goes on in e_raw-1\.fif")
    (tmp_path / "elsewhere").rename(tmp_path / "e_raw-1.fif")
    assert read_noting(split)[0][0].duration_s == 1280


@pytest.mark.parametrize("length", [100, 600, 20_000, -3])
def test_a_cut_gdf_is_truncated(tmp_path, write_gdf, read_noting, length):
    path = write_gdf(tmp_path / "a.gdf", SITES, EEG_UV, [(1, 769, 1)])
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(InputError, match="truncated"):
        read_noting(path)


def test_nan_costs_only_the_trials_or_the_channel_that_it_meets(read_noting):
    raw = make_raw(sites=[*SITES, "Pz"])
    raw[:, :20] = raw[:, 700:740] = raw[0, 1000:1040] = raw[3, 1600:] = np.nan
    raw[1, 250] = np.inf
    (recording,), said = read_noting(raw)
    assert (cues_s(recording), recording.channels) == ([1, 17, 25], tuple(SITES))
    assert "left out Pz" in said and "in 3 place(s)" in said and "missing 1 samples" in said
    np.testing.assert_array_equal(recording.samples[:, 1100:], raw.get_data()[:3, 1100:])
    assert np.isfinite(recording.samples).all() and np.isnan(raw.get_data()[0, 1000])


def test_a_step_in_level_at_a_gap_is_taken_out(read_noting):
    raw = make_raw()
    raw[:, 890:] = raw.get_data()[:, 890:] + 0.02
    raw[:, 850:890] = np.nan
    (recording,), _ = read_noting(raw)
    assert cues_s(recording) == [1, 9, 17, 25] and np.abs(recording.samples).max() < 2e-4


@pytest.mark.parametrize(("sfreq", "clock"), [(250, "time (ms)"), (256, "time (ms)"), (250, "counter")])
def test_single_lost_rows_change_neither_rate_nor_rhythm_nor_events(tmp_path, read_noting, sfreq, clock):
    rows = np.arange(20 * sfreq)
    wave, marker = 20 * np.sin(2 * np.pi * 10 * rows / sfreq), rows == 15 * sfreq
    stamps = rows % 256 if clock == "counter" else np.rint(rows * 1000 / sfreq)
    kept = (np.random.default_rng(0).random(len(rows)) > 0.07) | marker | (rows % (len(rows) - 1) == 0)
    table = np.c_[stamps, wave, -wave, marker][kept]
    np.savetxt(path := tmp_path / "a.csv", table, "%g", ",", header=f"{clock},C3,C4,marker", comments="")
    (recording,), said = read_noting(
        path, events={"left_hand": "1"}, sfreq=250 if clock == "counter" else None
    )
    assert (recording.sfreq, cues_s(recording)) == (sfreq, [15])
    assert f"missing {(~kept).sum()} samples ({100 * (~kept).mean():.2g} %)" in said
    assert np.std(recording.samples[0] * 1e6 - wave) < 0.5


def test_rows_lost_among_uneven_timestamps_need_a_counter(tmp_path, read_noting):
    rng, rows, path = np.random.default_rng(0), np.arange(3000), tmp_path / "a.csv"
    table = np.c_[rows / 250 + rng.uniform(0, 0.02, 3000), EEG_UV.T, rows == 2000, rows % 256]
    table = table[(rng.random(3000) > 0.07) | (rows % 1000 == 0)]
    np.savetxt(path, table[:, :-1], "%g", ",", header="time,C3,Cz,C4,marker", comments="")
    with pytest.raises(InputError, match=r'(?s)too uneven.*"counter".*--sfreq 23\d') as refusal:
        read_noting(path, sfreq=250)
    assert read_noting(path, sfreq=(odd := float(str(refusal.value)[-4:-1])))[0][0].sfreq == odd
    np.savetxt(path, table, "%g", ",", header="time,C3,Cz,C4,marker,counter", comments="")
    for given in (250, None):
        (recording,), _ = read_noting(path, events={"left_hand": "1"}, sfreq=given)
        assert (recording.sfreq, cues_s(recording)) == (250, [8])


@pytest.mark.parametrize("per_s", [1e3, 1e6, 1e9, 100])
def test_timestamps_in_any_unit_show_gaps_and_must_fit_the_given_rate(tmp_path, read_noting, per_s):
    stamps = (np.arange(3000) / 100 + 2 * (np.arange(3000) >= 1000)) * per_s
    np.savetxt(path := tmp_path / "a.csv", np.c_[stamps, EEG_UV.T], "%.0f", ",", header="time,C3,Cz,C4")
    assert describe(path, Hints(sfreq=100))["gaps_s"] == [10]
    if per_s != 100:
        with pytest.raises(InputError, match=r"(?s)no usual unit.*delete their column"):
            read_noting(path, sfreq=250)
        np.savetxt(path, EEG_UV.T, "%.0f", ",", header="C3,Cz,C4")
        assert read_noting(path, sfreq=250)[0][0].sfreq == 250


def test_a_socket_is_never_taken_for_a_site(read_noting):
    sockets = [f"{bank}{pin}" for bank in "ABC" for pin in range(1, 9)]
    raw = make_raw(sites=sockets)
    (recording,), said = read_noting(raw)
    assert len(recording.channels) == 24 and not any(map(is_electrode, recording.channels))
    with pytest.raises(InputError, match="one name for each of the 24"):
        read_noting(raw, channels=["C3", "C4"])
    (recording,), said = read_noting(raw, channels=["C3", "C4", *["-"] * 22])
    assert (recording.channels, said) == (("C3", "C4"), "")
    np.testing.assert_array_equal(recording.samples, raw.get_data()[:2])


@pytest.mark.parametrize(("sfreq", "jitter_ms"), [(800, 0), (512, 0), (300, 0), (250, 0.7), (250, 30)])
def test_rounding_and_jitter_are_no_losses(tmp_path, read_noting, sfreq, jitter_ms):
    stamps = np.rint(np.arange(3000) * 1000 / sfreq + np.random.default_rng(0).uniform(0, jitter_ms, 3000))
    np.savetxt(path := tmp_path / "a.csv", np.c_[stamps, EEG_UV.T], "%g", ",", header="time (ms),C3,Cz,C4")
    (recording,), said = read_noting(path)
    assert (recording.sfreq, recording.samples.shape[1], said) == (sfreq, 3000, "")


@pytest.mark.parametrize("fault", ["railed", "flat", "both rails"])
def test_an_electrode_that_dies_is_dropped_and_a_short_fault_costs_its_trial(read_noting, fault):
    raw, rng = make_raw(20), np.random.default_rng(1)
    dead = {"railed": 0.1875, "flat": rng.normal(0, 1e-7, 8000), "both rails": rng.choice([-0.2, 0.2], 8000)}
    raw[2, 8000:] = dead[fault]
    raw[0, 950:1100] = 0.1875
    recordings, _ = read_noting(raw)
    with pytest.warns(TwinWarning, match=r"left out: C4 \(in 10 of 20 trials, from 81 s"):
        assert dead_channels(recordings, SITES, HANDS) == ["C4"]
    with pytest.warns(TwinWarning, match="left out 11 of 20 trials"):
        assert cues_s(without_dead_trials(recordings, HANDS)[0]) == [1, *range(17, 80, 8)]


def test_a_dead_electrode_reaches_no_fold_of_a_run():
    raw = make_raw(30, [*SITES, "Pz"])
    raw[3, 12_000:] = -0.1875
    with warnings.catch_warnings(action="ignore", category=TwinWarning):
        result = sim.simulate(eeg=raw, world="offices", decoder="riemann", max_time=2, seed=4)
    assert result["calibration"]["channels"] == SITES
    assert any("left out: Pz" in text for text in result["warnings"])


def test_a_cap_with_a_few_sites_takes_a_name_for_every_channel(read_noting):
    raw = make_raw(sites=["EEG-0", "EEG-C3", "EEG-1", "EEG-2"])
    assert read_noting(raw, channels=["C5", "C3", "-", "Cz"])[0][0].channels == ("C5", "C3", "Cz")
