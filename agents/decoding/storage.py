"""Decoder files: NumPy arrays and a JSON header in one zip archive, with no pickle."""

import json
from contextlib import suppress
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.decoding.adaptation.adapter import Reference
from agents.decoding.adaptation.error_potentials import N_BINS, ErrorDetector
from agents.decoding.custom import Custom, Method
from agents.decoding.decoder import Decoder
from agents.decoding.evoked.model import Evoked, Scale
from agents.decoding.preprocessing.signal_path import CausalFilter, SignalPath
from agents.decoding.recipes import find_recipe, load_method
from agents.decoding.scores import Scores
from agents.likelihoods import Likelihoods
from agents.plugins import OBJECT
from hardware._common.atomic import replacing
from hardware._common.errors import InputError
from hardware._common.npz import read_npz
from hardware._common.wording import pasted
from hardware.contracts.dialogue import RESPONSES, Pacing
from hardware.contracts.eeg import Sketch, UsedTrials

KIND = "bci-twin decoder"
FORMAT = 1
_MAX_WINDOW_VALUES = 20_000_000  # 256 channels at 5 kHz for 15 s
_REMEDY = "Make one with: bci-twin calibrate --save FILE."


def save_decoder(decoder: Decoder, path: Path) -> None:
    """Write the decoder to exactly `path`, whole or not at all."""
    header = {
        "kind": KIND,
        "format": FORMAT,
        "name": decoder.name,
        "classes": decoder.classes,
        "channels": decoder.channels,
        "sfreq": float(decoder.sfreq),
        "pacing": decoder.pacing,
        "threshold": decoder.threshold,
        "sources": decoder.sources,
        "fingerprints": decoder.fingerprints.digests,
        "sketches": [sketch.channels for sketch in decoder.fingerprints.sketches],
        "warnings": decoder.warnings,
        "signal_path": asdict(decoder.signal_path),
        "params": {} if decoder.method.is_own else decoder.estimator.get_params(),
        "scores": decoder.scores.as_json(),
    }
    fitted = {name: value for name, value in vars(decoder.estimator).items() if _is_fitted(name)}
    for number, sketch in enumerate(decoder.fingerprints.sketches):
        fitted |= {f"sketch_{number}_onsets_s": sketch.onsets_s, f"sketch_{number}_peaks": sketch.peaks}
    if decoder.evoked is not None:
        header["evoked"] = {"limit_v": decoder.evoked.limit_v, "scale": asdict(decoder.evoked.scale)}
        fitted["waveforms"] = decoder.evoked.means
    if decoder.likelihoods is not None:
        header["likelihoods"] = decoder.likelihoods.as_json()
    if decoder.reference is not None:
        fitted |= {f"reference_{name}": value for name, value in vars(decoder.reference).items()}
    if (detector := decoder.detector) is not None:
        header["detector"] = {"intercept": detector.intercept, "scores": detector.scores.as_json()}
        fitted["detector_weights"] = detector.weights
    with replacing(Path(path)) as scratch, scratch.open("wb") as file:
        np.savez(file, header=json.dumps(header, default=float), contrasts_db=decoder.contrasts_db, **fitted)


def load_decoder(path: Path, *, plugin: Method | None = None) -> Decoder:
    """Read a decoder file.

    A user's own estimator is fitted again on the stored epochs, and only if `plugin` is the one that it
    names: a file alone never makes code run.
    """
    header, arrays = _read(Path(path))
    name = header["name"]
    if (is_own := ":" in name) and not (plugin and plugin.name == name):
        raise InputError(
            f'{path} was fitted with the object "{name.removeprefix(OBJECT)}", whose code it does not hold.\n'
            "From Python, give that object as decoder= too."
            if name.startswith(OBJECT)
            else f'{path} was fitted with "{name}", and opening it runs that code.\n'
            f"If you trust the code, add {pasted('decoder', name)}."
        )
    try:
        decoder = _assemble(plugin if is_own and plugin else load_method(name), header, arrays)
        if isinstance(custom := decoder.estimator, Custom):
            custom.fit(arrays["epochs_"], arrays["labels_"])
            if custom.is_frozen and header["scores"].get("cross_validated"):
                raise InputError(
                    "it was calibrated with an unfitted estimator, and the one given now is fitted.\n"
                    "Give sklearn.base.clone(estimator)."
                )
            return (
                replace(decoder, scores=replace(decoder.scores, cross_validated=False))
                if custom.is_frozen
                else decoder
            )
        decoder.estimator.set_params(**header["params"])
        vars(decoder.estimator).update({key: value for key, value in arrays.items() if _is_fitted(key)})
        _try_out(decoder)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (ArithmeticError, AttributeError, LookupError, MemoryError, TypeError, ValueError) as error:
        raise InputError(f"{path} is a damaged decoder file ({error!r}).\n{_REMEDY}") from error
    return decoder


def stored_classes(path: Path) -> tuple[str, ...]:
    """Give the classes in a decoder file, if any can be read. `load_decoder` says what is wrong with it."""
    with suppress(InputError, KeyError, TypeError):
        return tuple(map(str, _read(path)[0]["classes"]))
    return ()


def is_decoder_file(path: Path) -> bool:
    """Tell whether this version can read a file's header and arrays as a decoder's."""
    try:
        _read(path)
    except InputError:
        return False
    return True


def _is_fitted(name: str) -> bool:
    return name.endswith("_") and not name.startswith("_")


def _read(path: Path) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    foreign = InputError(f"{path} is not a decoder file, or is damaged.\n{_REMEDY}")
    try:
        arrays = read_npz(path, remedy=_REMEDY)
        header = json.loads(str(arrays.pop("header")))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}.\n{_REMEDY}") from error
    except (KeyError, RecursionError, ValueError) as error:
        raise foreign from error
    if not isinstance(header, dict) or header.get("kind") != KIND or not isinstance(header.get("name"), str):
        raise foreign
    if header.get("format") != FORMAT:
        raise InputError(
            f"{path} has decoder format {header.get('format')}, but this version reads format {FORMAT}.\n"
            "Upgrade bci-twin, or calibrate again."
        )
    return header, arrays


def _assemble(method: Method, header: dict[str, Any], arrays: dict[str, NDArray[Any]]) -> Decoder:
    """Build the decoder around an estimator that is not fitted yet."""
    classes, channels, sfreq = tuple(header["classes"]), tuple(header["channels"]), float(header["sfreq"])
    pacing, path = Pacing(header["pacing"]), SignalPath(**header["signal_path"])
    if (n_values := len(channels) * path.n_times(sfreq)) > _MAX_WINDOW_VALUES:
        raise InputError(
            f"it declares a window of {n_values:,} values; the limit is {_MAX_WINDOW_VALUES:,}.\n{_REMEDY}"
        )
    recipe, evoked = find_recipe(method, pacing, classes), None
    if pacing.flashes:
        evoked = Evoked(
            arrays["waveforms"].reshape(len(classes), len(channels), path.n_times(sfreq)),
            float(header["evoked"]["limit_v"]),
            Scale(*(float(header["evoked"]["scale"][part.name]) for part in fields(Scale))),
        )
    return Decoder(
        method=method,
        classes=classes,
        channels=channels,
        sfreq=sfreq,
        pacing=pacing,
        threshold=float(header["threshold"]),
        scores=_scores(header["scores"], classes, channels),
        sources=tuple(header["sources"]),
        signal_path=path,
        estimator=recipe.estimator(sfreq, channels),
        front_end=recipe.front_end_on(path, sfreq, channels),
        contrasts_db=arrays["contrasts_db"].reshape(len(classes), len(channels)),
        fingerprints=_used_trials(header, arrays),
        warnings=tuple(map(str, header.get("warnings", ()))),
        evoked=evoked,
        reference=_reference(arrays, len(classes), len(channels)) if "reference_mean" in arrays else None,
        detector=_detector(header["detector"], arrays, channels) if "detector" in header else None,
        likelihoods=Likelihoods.from_json(header["likelihoods"], len(classes))
        if "likelihoods" in header
        else None,
    )


def _scores(stored: dict[str, Any], classes: tuple[str, ...], channels: tuple[str, ...]) -> Scores:
    return Scores(
        classes,
        channels,
        trials=int(stored["trials"]),
        folds=int(stored["folds"]),
        confusion=np.reshape(stored["confusion"], (len(classes), len(classes))),
        outcomes=np.reshape(stored["outcomes"], (len(classes), len(classes) + 1)),
        auc=stored["auc"],
        selection=stored.get("selection"),
        cross_validated=bool(stored.get("cross_validated", True)),
    )


def _used_trials(header: dict[str, Any], arrays: dict[str, NDArray[Any]]) -> UsedTrials:
    sketches = (
        Sketch(tuple(channels), arrays[f"sketch_{number}_onsets_s"], arrays[f"sketch_{number}_peaks"])
        for number, channels in enumerate(header.get("sketches", ()))
    )
    return UsedTrials(tuple(header["fingerprints"]), tuple(sketches))


def _reference(arrays: dict[str, NDArray[Any]], n_classes: int, n_channels: int) -> Reference:
    n_rows = n_classes + (len(arrays["reference_gains"]) > n_classes)
    mean = arrays["reference_mean"].reshape(n_channels, n_channels)
    if not np.linalg.eigvalsh(mean).min() > 0:
        raise ValueError("the mean covariance is not positive definite")
    return Reference(
        mean,
        arrays["reference_gains"].reshape(n_rows, n_channels),
        arrays["reference_logs"].reshape(n_rows, n_channels, n_channels),
        arrays["reference_spreads"].reshape(2),
    )


def _detector(
    stored: dict[str, Any], arrays: dict[str, NDArray[Any]], channels: tuple[str, ...]
) -> ErrorDetector:
    weights = arrays["detector_weights"].reshape(len(channels), N_BINS)
    return ErrorDetector(weights, float(stored["intercept"]), _scores(stored["scores"], RESPONSES, channels))


def _try_out(decoder: Decoder) -> None:
    """Decode a window of noise, so that parts that do not fit together fail now and not in a run."""
    shape = (len(decoder.channels), decoder.signal_path.n_times(decoder.sfreq))
    noise = np.random.default_rng(0).normal(scale=1e-5, size=shape)
    window = CausalFilter(decoder.signal_path, decoder.sfreq).apply(noise)
    probabilities = decoder.probabilities(window[None])
    if probabilities.shape != (1, len(decoder.classes)) or not np.isfinite(probabilities).all():
        raise ValueError("the estimator gives no probability for each class")
