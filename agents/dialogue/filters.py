"""The steps of `Belief`'s filter, as kernels that write into their arguments.

Shapes: H hypotheses, K classes, D = K - 1 dimensions of an observation, A recent screens and L delays.
The first axis is the hypothesis unless a shape says otherwise, and the equations are those for one of them.
"""

import math

from hardware._common.compiled import kernel
from hardware.contracts.eeg import Floats

_DOF = 30.0  # v, the degrees of freedom of Student's t: tuned, like the constants of `belief`
_TINY = 1e-12  # only there to keep a probability from reaching 0


@kernel
def _normalise(weights: Floats) -> None:
    total = 0.0
    for weight in weights:
        total += weight
    for i in range(len(weights)):
        weights[i] /= total


@kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@kernel
def bayes_update(posterior: Floats, prior: Floats, likelihood: Floats) -> None:
    """Set p_i in proportion to p_i l_i, each (H,). One whose `prior` is positive can recover from 0."""
    for i in range(len(posterior)):
        posterior[i] = (posterior[i] + _TINY * (prior[i] > 0)) * likelihood[i]
    _normalise(posterior)


@kernel
def predict(posterior: Floats, transition: Floats, predicted: Floats, mixing: Floats) -> None:
    """Write `predicted` c_j = sum_i p_i T_ij, (H,), and `mixing[j, i]` = p_i T_ij / c_j, (H, H)."""
    for j in range(len(predicted)):
        predicted[j] = 0.0
        for i in range(len(posterior)):
            predicted[j] += posterior[i] * transition[i, j]
            mixing[j, i] = posterior[i] * (transition[i, j] + _TINY)
        _normalise(mixing[j])
    _normalise(predicted)


@kernel
def innovate(
    observation: Floats,
    responses: Floats,
    delay_prior: Floats,
    tasks: Floats,
    means: Floats,
    scratch: Floats,
    likelihood: Floats,
    weights: Floats,
    residual: Floats,
) -> None:
    """Compare the `observation` z, (D,), with what each hypothesis predicts at each delay d of the person.

        h_d = g_d U,  e_d = z - h_d M,  l_d = q_d (1 + |e_d|^2 / v)^(-(v + D) / 2)

    Here g is `responses` (L, A), q `delay_prior` (L,), U `tasks` (H, A, K) and M `means` (H, K, D).
    The outputs must start at zero: `likelihood` (H,) becomes l = sum_d l_d, and `weights` (H, K) and
    `residual` (H, D) the means h and e of h_d and e_d, weighted by l_d. `scratch` is (2, K).
    """
    h, e = scratch[0], scratch[1, : len(observation)]
    for i in range(len(likelihood)):
        for delay in range(len(delay_prior)):
            for k in range(len(h)):
                h[k] = _dot(responses[delay], tasks[i, :, k])
            for d in range(len(e)):
                e[d] = observation[d] - _dot(h, means[i, :, d])
            term = delay_prior[delay] * math.pow(1 + _dot(e, e) / _DOF, -(_DOF + len(e)) / 2)
            likelihood[i] += term
            for k in range(len(h)):
                weights[i, k] += term / likelihood[i] * (h[k] - weights[i, k])
            for d in range(len(e)):
                residual[i, d] += term / likelihood[i] * (e[d] - residual[i, d])


@kernel
def kalman_update(
    weights: Floats,
    residual: Floats,
    noise: float,
    drift: float,
    scratch: Floats,
    means: Floats,
    covariance: Floats,
    likelihood: Floats,
) -> None:
    """Correct `means` M and their `covariance` P, (H, K, K), which all dimensions share, after `innovate`.

        s = h' P h + noise,  k = P h / s,  w = 1 / (1 + |e|^2 / v)
        M += w k e',  P += drift 1 1' - s k k',  l = (l / max l)^(1 / s)

    This departs from Kalman's filter twice. Student's weight w shortens an outlier's step, but P shrinks in
    full. And l is tempered by s, in place of a density of variance s: the factor s^(-D / 2) is left out.
    `scratch` is (K,).
    """
    best = 0.0
    for one in likelihood:
        best = max(best, one)
    for i in range(len(likelihood)):
        for j in range(len(scratch)):
            scratch[j] = _dot(covariance[i, j], weights[i])
        s = noise + _dot(scratch, weights[i])
        w = 1 / (1 + _dot(residual[i], residual[i]) / _DOF)
        likelihood[i] = math.pow(likelihood[i] / best, 1 / s)
        for j in range(len(scratch)):
            for d in range(residual.shape[1]):
                means[i, j, d] += scratch[j] / s * w * residual[i, d]
            for k in range(len(scratch)):
                covariance[i, j, k] += drift - scratch[j] / s * scratch[k]


@kernel
def update_noise(step: Floats, scale: Floats, longest: float, count: int, noise: Floats) -> None:
    """With x the `step` (D,), S the `scale` and N the `noise` (D, D):  N += (x x' / (2 c) - N) / count.

    c = max(|x S|^2 / longest^2, 1) clips an outlier. The 2 is there because x holds two decisions' noise.
    """
    square = 0.0
    for axis in range(len(step)):
        square += _dot(step, scale[:, axis]) ** 2
    c = max(square / longest**2, 1.0)
    for i in range(len(step)):
        for j in range(len(step)):
            noise[i, j] += (step[i] * step[j] / c / 2 - noise[i, j]) / count
