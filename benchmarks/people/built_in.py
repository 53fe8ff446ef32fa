"""Fit the statistical people of the built-in subjects: python benchmarks/people/built_in.py

Each is on the day after their calibration. It writes eegsynth/statistical/built_in.json.
"""

import json

import numpy as np

from eegsynth.statistical.names import BUILT_IN_FILE
from eegsynth.statistical.schema import DECODER
from hardware._common.atomic import write_text
from sim.calibration.twins.decoder_output import decode, record_script
from sim.calibration.twins.statistical import StatisticalFit, fit_to_output
from sim.loop.experiment import Experiment
from sim.settings.checking import check_settings
from sim.sources.synthetic import Synthetic

NAMES = ("trained", "weak", "expert", "unresponsive")
SEEDS = (100, 101, 102)  # of a subject's sessions


def of_subject(name: str) -> StatisticalFit:
    source = Experiment(check_settings({"controller": "copilot", "decoder": DECODER, "subject": name})).source
    assert isinstance(source, Synthetic)
    drives = (
        record_script(source.brain(seed), source.classes, np.random.default_rng(seed)) for seed in SEEDS
    )
    observed = [decode(source.decoder, drive) for drive in drives]
    return fit_to_output([source.decoder] * len(observed), observed, observed)


def main() -> None:
    fitted = {name: of_subject(name).decisions.model_dump(mode="json", exclude_none=True) for name in NAMES}
    lines = ",\n".join(f'"{name}": {json.dumps(decisions)}' for name, decisions in fitted.items())
    write_text(BUILT_IN_FILE, f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    main()
