"""Each paper's experiment, with our figures beside its own. A module gives `reproduce(study)`."""

PAPERS = {
    "mano2013": "Assisted against unassisted wheelchair control",
    "millan2003": "Self-paced control of a Khepera, mental against manual",
    "dornhege2002": "Slow potentials and rhythms as features, alone and combined",
    "millan2008": "Rates, channel capacity and the virtual keyboard",
    "li2023": "P300 commands from a Muse, with and without a key press",
    "kumar2024": "Novices who race by imagery for five days",
}

WITH_PILOT = ("mano2013", "millan2003", "millan2008")
"""The papers in which the pilot makes choices, and which take `--pilot`."""

ON_RECORDINGS = ("dornhege2002", "li2023")
"""The papers that take `--eeg` in place of their synthetic subjects."""
