"""The table of sources. Whatever `--eeg` does not name here is taken for recordings."""

from pathlib import Path

from hardware._common.errors import InputError, did_you_mean
from hardware._common.wording import setting
from sim.settings.resolved import Recordings
from sim.settings.run import RunSettings
from sim.sources import contract, live, recorded, statistical, synthetic

SOURCES: list[type[contract.Source]] = [
    synthetic.Synthetic,
    recorded.Recorded,
    statistical.Statistical,
    statistical.Ideal,
    live.Lsl,
    live.Keys,
]


def named_sources() -> dict[str, type[contract.Source]]:
    return {kind.name: kind for kind in SOURCES if kind is not recorded.Recorded}


def kind_of(eeg: object) -> type[contract.Source]:
    """Give the source that one value of `--eeg` stands for."""
    return named_sources().get(eeg if isinstance(eeg, str) else "", recorded.Recorded)


def recordings_in(given: RunSettings) -> Recordings:
    return Recordings(given.eeg if kind_of(given.eeg[0]) is recorded.Recorded else (), given)


def takers_of(flag: str) -> list[type[contract.Source]]:
    """Give the sources with which a setting means something."""
    return [kind for kind in SOURCES if flag in kind.flags] or SOURCES


def source_for(given: RunSettings) -> type[contract.Source]:
    """Choose the source, and refuse the settings that do not go with it."""
    first, chosen = given.eeg[0], kind_of(given.eeg[0])
    named = [one for one in given.eeg if isinstance(one, str) and one in named_sources()]
    if named and len(given.eeg) > 1:
        raise InputError(f"{setting('eeg', named[0])} stands alone; only recordings can be repeated.")
    is_word = not named and isinstance(first, str) and first.isalpha() and not Path(first).exists()
    if is_word and (hint := did_you_mean(first, named_sources())):
        raise InputError(f"{setting('eeg', first)} is neither a file nor a source.{hint}")
    for name in ("pilot", "pauses"):
        if given.is_real and getattr(given, name) is not None:
            raise InputError(
                f"{setting(name)} is for the simulated pilot, who cannot see the room of "
                f"{setting('backend', 'real')}.\n"
                "Leave it out. A real rider can park at any time, and `bci-twin emulate` takes --pilot.",
                setting=name,
            )
    for flag, value in vars(given).items():
        if value is not None and chosen not in (takers := takers_of(flag)):
            names = " or ".join(kind.name for kind in takers)
            raise InputError(
                f"{setting(flag)} goes with {names} EEG, but {setting('eeg')} is {chosen.name}.", setting=flag
            )
    if given.chooses_tasks and not chosen.has_samples:
        raise InputError(
            f"{setting('tasks', 'auto')} chooses by a person's EEG, and {setting('eeg', chosen.name)} has "
            "none. List the tasks."
        )
    chosen.check(given)
    if not given.is_real:
        if given.rig is not None and chosen.device != "amplifier":
            raise InputError(
                f"{setting('rig')} goes with {setting('backend', 'real')}, or with {setting('eeg', 'lsl')}."
            )
    elif given.rig is None:
        raise InputError(
            f"{setting('backend', 'real')} needs {setting('rig', 'FILE')}. `bci-twin emulate` writes one to "
            "try."
        )
    elif not (chosen.device or chosen.has_samples):
        raise InputError(
            f"{setting('eeg', chosen.name)} needs the simulated pilot, who cannot see a real room.\n"
            f"With {setting('backend', 'real')}, choose from: lsl, keyboard, synthetic, recordings."
        )
    return chosen
