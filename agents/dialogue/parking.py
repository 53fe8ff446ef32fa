"""Setting off from rest: the person follows a random sequence of tasks, which resting EEG cannot."""

import math
from collections import deque
from itertools import permutations, product

import numpy as np

from agents.dialogue.belief import READING_S
from agents.likelihoods import Likelihoods
from hardware.contracts.dialogue import SELF_PACED_S, Answer, Meaning, Prompt
from hardware.contracts.eeg import Floats

FALSE_START_S, _AT_DISTANCES = (1000.0, 6000.0), (2.6, 4.5)
"""EEG that does not follow the cues sets the chair off no more often than once in this time, on average.
It is longer for more distinct classes, which can afford that."""
HEAD_START = 0.04
"""The share of the threshold with which a ride's first test begins, since most riders then want to go.
It adds as much to the chance of a false start: 1 in 10 at most in the first minute, in place of 1 in 17."""
_TEST_EVERY, _TESTS = 2, 120  # a new test begins every so many decisions, and so many run at once
_SHORTEST_CUE_S, _LENGTHS = 3.5, 7  # 5 s on average, so that a person has 12 cues a minute to read
_MISREAD = 0.1  # the share of decisions that may follow any cue
_LATER, _LATER_PRIOR = np.array([-1, 0, 1, 2]), np.array([0.2, 0.5, 0.2, 0.1])  # decisions beyond READING_S
_DISTINCT = 0.6  # a further class is cued if it lies this share of the best pair's distance from the others
_DOF = 12.0
_SHARPNESS = 1.25  # a change of task stands out more than its overlapping windows would suggest
_BIAS_REMOVED, _BIAS_DECISIONS = 0.5, 20


def cued_classes(distances: Floats) -> list[int]:
    """Choose the two most distinct classes, and any others that are nearly as distinct from them."""
    first, second = divmod(int((distances + np.tri(len(distances), k=-1) * 1e-9).argmax()), len(distances))
    chosen = [first, second]
    for other in range(len(distances)):
        if other not in chosen and distances[other, chosen].min() > _DISTINCT * distances.max():
            chosen.append(other)
    return sorted(chosen)


def _prompt_for(cue: int, n_classes: int) -> Prompt:
    return Prompt(
        tuple(Answer(Meaning.RESUME if one == cue else Meaning.NOTHING) for one in range(n_classes))
    )


class Challenge:
    """Cues one task after another, each for a random time, and tests whether the EEG follows them.

    A test's ratio is the likelihood of the decisions since it began under the cues that were shown, over
    their mean likelihood under all the cues that might have been (a forward filter). For EEG that does not
    depend on the cues its expectation is 1, whatever the bias, the streaks or the faults of the model. A new
    test begins every second, and the chair sets off when their sum is large (Shiryaev and Roberts). People
    read at different speeds, so each test is a weighted mean over several delays. The oldest test is added to
    the next and not dropped, since the evidence of faint classes takes minutes to add up.

    Attributes:
        cue: The class that is asked for.
        statistic: The sum of the ratios.
    """

    def __init__(
        self,
        likelihoods: Likelihoods,
        means: Floats,
        count: int,
        rng: np.random.Generator,
        *,
        begins_ride: bool = False,
    ) -> None:
        """`means` are the classes' as last estimated, and the first `count` classes may be cued.

        One that `begins_ride` has the `HEAD_START`.
        """
        self._likelihoods, self._rng = likelihoods, rng
        classes = cued_classes(likelihoods.distances[:count, :count])
        widest = likelihoods.distances[:count, :count].max()
        false_start_s = float(np.interp(widest, _AT_DISTANCES, FALSE_START_S))
        self._threshold = false_start_s / (_TEST_EVERY * SELF_PACED_S)
        # A state is the last cue, the present one, and its age in decisions as the decoder shows it.
        delay = max(math.floor((READING_S + likelihoods.lag_s - likelihoods.rise_s / 2) / SELF_PACED_S), 0)
        shortest = round(max(_SHORTEST_CUE_S, likelihoods.rise_s, delay * SELF_PACED_S) / SELF_PACED_S)
        longest = shortest + _LENGTHS - 1
        self._states = [(*pair, age) for pair, age in product(permutations(classes, 2), range(longest))]
        self._transition = np.zeros((len(self._states),) * 2)
        for row, (_, cue, age) in enumerate(self._states):
            ending = 1 / (longest - age) if age + 1 >= shortest else 0.0
            for other in set(classes) - {cue}:
                self._transition[row, self._states.index((cue, other, 0))] = ending / (len(classes) - 1)
            if ending < 1:
                self._transition[row, row + 1] = 1 - ending
        cumulative = self._transition.cumsum(axis=1)
        self._cumulative = cumulative / cumulative[:, -1:]
        before, after, ages = np.array(self._states).T
        response = likelihoods.step_response((ages + 1 + delay) * SELF_PACED_S - READING_S)[:, None]
        self._expected = (1 - response) * means[before] + response * means[after]
        self._grand_mean = means[classes].mean(axis=0)
        self._bias = np.zeros(means.shape[1])

        survival = np.minimum((longest - ages) / _LENGTHS, 1.0)
        self._stationary = survival / survival.sum()
        self._delays: list[int] = np.maximum(delay + _LATER, 0).tolist()
        self._shown = deque(
            [int(rng.choice(len(ages), p=self._stationary))], maxlen=delay + _LATER.max().item() + 1
        )
        self._forward = self._stationary[None].copy()
        self._ratios = begins_ride * HEAD_START * self._threshold * _LATER_PRIOR[None]
        self._decisions = 0
        self.statistic = float(self._ratios.sum())
        self._prompts = {cue: _prompt_for(cue, means.shape[1] + 1) for cue in classes}

    @property
    def progress(self) -> float:
        """How near the chair is to setting off, from 0 to 1."""
        return min(math.log(max(self.statistic, 1.0)) / math.log(self._threshold), 1.0)

    @property
    def cue(self) -> int:
        return self._states[self._shown[-1]][1]

    @property
    def prompt(self) -> Prompt:
        return self._prompts[self.cue]

    def update(self, observation: Floats | None) -> bool:
        """Take a whitened decision, or None if it says nothing. Tell whether the person wants to set off."""
        if len(self._shown) == self._shown.maxlen:
            if self._decisions % _TEST_EVERY == 0:
                if len(self._ratios) == _TESTS:
                    self._ratios[1] += self._ratios[0]
                self._forward = np.concatenate([self._forward[1 - _TESTS :], self._stationary[None]])
                self._ratios = np.concatenate([self._ratios[1 - _TESTS :], _LATER_PRIOR[None]])
            self._decisions += 1
            if observation is not None:
                densities = self._densities(observation)
                marginal = self._forward @ densities
                self._ratios *= densities[[self._shown[-1 - one] for one in self._delays]] / marginal[:, None]
                self._forward *= densities / marginal[:, None]
            self._forward = self._forward @ self._transition
            self.statistic = float(self._ratios.sum())
        if self.statistic >= self._threshold:
            return True
        self._shown.append(int(self._cumulative[self._shown[-1]].searchsorted(self._rng.random(), "right")))
        return False

    def _densities(self, observation: Floats) -> Floats:
        self._bias += (observation - self._grand_mean - self._bias) / _BIAS_DECISIONS
        squares = ((observation - _BIAS_REMOVED * self._bias - self._expected) ** 2).sum(axis=1)
        power = (_DOF + len(observation)) / 2 * _SHARPNESS / self._likelihoods.memory
        densities = (1 + squares / _DOF) ** -power
        return np.asarray((1 - _MISREAD) * densities + _MISREAD * densities @ self._stationary)
