"""What the markers mean in the CSV that muselsl records."""

from collections.abc import Mapping

FORM = "muselsl"
_ODDBALL = {"1": "nontarget", "2": "target"}


def meanings(asked: Mapping[str, str]) -> dict[str, str]:
    """Give label -> task: 2 is a target and 1 a non-target, as far as the user `asked` for nothing else."""
    if not set(asked.values()) <= set(_ODDBALL.values()):
        return dict(asked)
    return {label: task for label, task in _ODDBALL.items() if task not in asked.values()} | dict(asked)
