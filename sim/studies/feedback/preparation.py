"""From the settings of `feedback` to an experiment and the rules of its trials."""

import math
import secrets
import zlib
from dataclasses import replace

from scipy.special import softmax

from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.dialogue import CLASS_COUNTS, SELF_PACED_S, Pacing
from sim.loop.experiment import Experiment
from sim.loop.resolution import resolve
from sim.settings.checking import check_settings
from sim.settings.commands import FeedbackArguments
from sim.settings.run import RunSettings
from sim.sources.catalogue import source_for
from sim.sources.contract import Source
from sim.studies.feedback.accumulators import settling_s
from sim.studies.feedback.trials import Rules

_TIME_CONSTANT_S = 2.0
# Our choices, not published values. Each is a share of the way from even odds: to the person's typical
# probability, and to certainty. The most is 0.7 for two classes, and 0.6 for three.
_OF_TYPICAL = 0.7
_OF_CERTAINTY = (0.05, 0.4)
_TIMEOUT_S = 10.0
_TIMEOUT_ROUNDS = 15


def practice_experiment(arguments: FeedbackArguments) -> Experiment:
    """No robot moves. World and controller only choose the paradigm, and a wheelchair's is copilot's."""
    given = check_settings(arguments.given(RunSettings) | {"time_constant": None})
    if not (given.world or given.robot or given.controller or given.rig):
        given = given.replace(world="offices")
    settings = resolve(given)
    if arguments.seed is None and source_for(given).device:
        given = given.replace(seed=secrets.randbits(31))  # or a person would learn the order
    elif arguments.seed is None and settings.model:  # or it would meet the EEG of the last rehearsal again
        given = given.replace(seed=zlib.crc32("".join(settings.model.decoder.fingerprints.digests).encode()))
    if settings.robot.kind == "wheelchair" and not given.controller:
        given = given.replace(controller="copilot")
    if settings.model and settings.model.decoder.pacing.trial_s:
        # Its first window after the cue is the one that it was calibrated on, and more follow.
        given = given.replace(model=replace(settings.model.decoder, pacing=Pacing.SELF_PACED))
    experiment = Experiment(given)
    experiment.settings = experiment.source.settings = experiment.settings.replace(
        written={**experiment.settings.written, "model": settings.written["model"]}
    )
    if experiment.paradigm.pacing.trial_s:
        raise InputError(
            f'controller "{experiment.controller_kind.name}" takes one decision for each cue, so no evidence '
            f"would build up.\nLeave out {setting('controller')}: a cued decoder is then read twice a second."
        )
    if not arguments.controller:
        experiment.paradigm.class_counts = CLASS_COUNTS
    return experiment


def rules_for(experiment: Experiment, arguments: FeedbackArguments) -> Rules:
    """Fill in the defaults, and refuse rules under which no command could come."""
    source = experiment.source
    first_s, n_classes = settling_s(source, experiment.settings.seed), len(source.answers)
    if source.interval_s:
        if arguments.threshold or arguments.time_constant:
            raise InputError(
                f"a P300 decoder stops by its own rule. Leave out {setting('threshold')} and "
                f"{setting('time_constant')}."
            )
        round_s = n_classes * source.interval_s
        rules = Rules(arguments.timeout or round(_TIMEOUT_ROUNDS * round_s, 1), None, None)
        first_s = 2 * round_s
    else:
        even = 1 / n_classes
        threshold = arguments.threshold or _usual_threshold(source, experiment.settings.seed)
        if threshold <= even + 0.005:
            raise InputError(
                f"each of {n_classes} classes starts at {even:.2f}, so {setting('threshold')} must be higher."
            )
        time_constant_s = arguments.time_constant or _TIME_CONSTANT_S
        rules = Rules(arguments.timeout or _TIMEOUT_S, threshold, time_constant_s)
        needed = math.ceil(time_constant_s / SELF_PACED_S * math.log((1 - even) / (1 - threshold)))
        first_s += (needed - 1) * SELF_PACED_S
    if rules.timeout < first_s:
        lower = (
            "" if source.interval_s else f", or a lower {setting('threshold')} or {setting('time_constant')}"
        )
        raise InputError(
            f"a command takes at least {first_s:.1f} s, and a trial would time out after {rules.timeout:g} s."
            f"\nGive a longer {setting('timeout')}{lower}."
        )
    return rules


def _usual_threshold(source: Source, seed: int) -> float:
    """Set it by the calibration, as a lab would: a weak decoder's probabilities stay near even odds.

    Without likelihoods, a decoder of accuracy a is taken to give a to its choice, and the rest evenly.
    """
    n_classes, likelihoods = len(source.answers), source.likelihoods(seed)
    if likelihoods and likelihoods.graded:
        typical = float(softmax(likelihoods.means, axis=1).diagonal().mean())
    else:
        accuracy = source.decoder.scores.accuracy if source.decoder else 1.0
        typical = accuracy**2 + (1 - accuracy) ** 2 / (n_classes - 1)
    even = 1 / n_classes
    least, most = (share * (1 - even) for share in _OF_CERTAINTY)
    return round(even + max(least, min(most, _OF_TYPICAL * (typical - even))), 2)
