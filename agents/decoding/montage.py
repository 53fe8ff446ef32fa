"""Which of a recording's channels a decoder reads by default."""

from collections.abc import Sequence

FEW_CHANNELS = 16

# Eight sites on and around the motor strip, each followed by its stand-ins, nearest first.
MOTOR_SITES = (
    ("F3", "FC3", "FC1", "FC5", "F1", "F5", "FFC3h", "FFC5h"),
    ("F4", "FC4", "FC2", "FC6", "F2", "F6", "FFC4h", "FFC6h"),
    ("C3", "FCC3h", "CCP3h", "FCC5h", "CCP5h", "C1", "C5", "CP3", "FC3", "FC5", "T7"),
    ("Cz", "FCC1h", "CCP2h", "FCz", "CPz", "Fz"),
    ("C4", "FCC4h", "CCP4h", "FCC6h", "CCP6h", "C2", "C6", "CP4", "FC4", "FC6", "T8"),
    ("P3", "CP3", "CP1", "CP5", "P1", "P5", "CPP3h", "CPP5h"),
    ("Pz", "CPz", "POz", "CPP1h", "CPP2h"),
    ("P4", "CP4", "CP2", "CP6", "P2", "P6", "CPP4h", "CPP6h"),
)


def motor_channels(available: Sequence[str]) -> tuple[str, ...]:
    """Choose a channel for each motor site, since a few dozen trials cannot fit a whole cap.

    A small montage is used whole, and so is one whose names place too few of the sites.
    """
    if len(available) <= FEW_CHANNELS:
        return tuple(available)
    chosen: list[str] = []
    for site in MOTOR_SITES:
        chosen += [name for name in site if name in available and name not in chosen][:1]
    return tuple(chosen if len(chosen) > len(MOTOR_SITES) / 2 else available)
