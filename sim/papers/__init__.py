"""Each paper's experiment, with our figures beside its own. A module gives `reproduce(study)`."""

PAPERS = {
    "mano2013": "Assisted against unassisted wheelchair control",
    "millan2003": "Self-paced control of a Khepera, mental against manual",
}
