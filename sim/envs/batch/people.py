"""The statistical people who ride."""

import math

import numpy as np

from agents.decoding.recipes import RECIPES
from eegsynth.statistical.novices import places_of, population, score_model_of
from eegsynth.statistical.schema import DECODER, DRIFT_S
from sim.sources.profiles import Profile, fitted_profile
from sim.sources.statistical import Statistical

FIRST_PERSON = 1_000_000
"""People are counted from this seed, far from the novices that policies are evaluated on."""

# These span the statistical people who were fitted to PhysioNet's recordings, and the built-in subjects.
_SEPARATIONS = (1.0, 6.0)
_DELAYS_S, _WINDOWS_S = (0.0, 0.65), (0.5, 2.0)
_FURTHER_SPREAD = 0.5  # of the log of a further class's distance


def draw_people(source: Statistical, count: int, skilled: float) -> list[Profile]:
    """Give the source's people, of whom the last share are replaced by `skilled` ones."""
    seeds = range(FIRST_PERSON, FIRST_PERSON + count)
    n_own = count - round(skilled * count)
    own = [
        Profile(source.parameters(one), source.likelihoods(one), source.outcomes(one))
        for one in seeds[:n_own]
    ]
    return own + [_skilled(source.answers, seed) for seed in seeds[n_own:]]


def _skilled(tasks: tuple[str, ...], seed: int) -> Profile:
    """Draw a novice, but with more distinct classes, any lag, and a drift that may be slower and smaller."""
    rng = np.random.default_rng(seed)
    traits = population().draw(seed, rng)[-1]
    traits = traits._replace(separation=math.exp(rng.uniform(*np.log(_SEPARATIONS))))
    places = places_of(traits, len(tasks))
    places[:, 1:] *= rng.lognormal(0.0, _FURTHER_SPREAD, len(tasks) - 2)
    idle = rng.dirichlet(np.ones(len(tasks))) @ places
    model = score_model_of(traits, places, idle, tasks, RECIPES[DECODER].threshold_for(len(tasks)))
    changes = {
        "delay_s": rng.uniform(*_DELAYS_S),
        "window_s": rng.uniform(*_WINDOWS_S),
        "drift": model.drift * rng.uniform(),
        "drift_s": rng.uniform(model.drift_s, DRIFT_S),
    }
    return fitted_profile(model.model_copy(update=changes), seed)
