"""Writing a recording as a file that other EEG software opens."""

from pathlib import Path

import numpy as np

from eegsynth.synthetic.ongoing.periphery import KINDS
from hardware._common.atomic import replacing
from hardware._common.errors import InputError
from hardware.contracts.channels import is_electrode
from hardware.contracts.eeg import Recording


def check_destination(path: Path) -> None:
    """Refuse a name whose format cannot be written, so that a command can say so before it works."""
    if path.suffix not in (".fif", ".edf"):
        raise InputError(f"cannot tell which format to give {path}. End the name in _raw.fif or .edf.")


def write_recording(recording: Recording, path: Path) -> None:
    """Write FIF or EDF+, by the suffix, with the events as annotations.

    EDF holds 16 bits a sample and whole seconds: MNE pads the last one and marks that `BAD_ACQ_SKIP`.
    """
    check_destination(path)
    if not recording.samples.size:
        raise InputError(f"{recording.name} has no samples to write to {path}.")
    as_edf = path.suffix == ".edf"
    if as_edf and not np.isfinite(recording.samples).all():
        raise InputError(f"{recording.name} has missing samples, which EDF cannot hold. Write _raw.fif.")

    import mne

    with mne.use_log_level("error"), replacing(path) as scratch:
        kinds = [KINDS.get(name, "eeg") for name in recording.channels]
        info = mne.create_info(list(recording.channels), recording.sfreq, kinds)
        raw = mne.io.RawArray(recording.samples, info)
        if any(map(is_electrode, recording.channels)):
            raw.set_montage("spherical_1005", on_missing="ignore")
        events = recording.events
        raw.set_annotations(
            mne.Annotations(
                [e.onset_s for e in events], [e.duration_s for e in events], [e.label for e in events]
            )
        )
        if as_edf:
            raw.export(scratch, fmt="edf", physical_range="channelwise", add_ch_type=set(kinds) != {"eeg"})
        else:
            raw.save(scratch)
