"""Saved decoders: where `--save` may write one, and that of `--model`, checked against the other settings."""

from dataclasses import replace
from pathlib import Path

from agents.decoding.decoder import Decoder
from agents.decoding.storage import is_decoder_file, save_decoder
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from hardware.contracts.channels import normalise
from hardware.contracts.dialogue import Pacing
from sim.settings.resolved import Settings

_MISPACED = "it was saved by a run of another pacing than that of its calibration."


def saved_decoder(settings: Settings, pacing: Pacing, *, naming: bool = False) -> Decoder | None:
    """With `naming`, --channels may name a file's unnamed channels, of which the decoder reads some."""
    if settings.model is None:
        return None
    decoder, name = settings.model.decoder, settings.written["model"]
    if settings.decoder and settings.decoder.name != decoder.name:
        raise InputError(
            f'{name} holds decoder "{decoder.name}", not "{settings.decoder.name}". Leave out '
            f"{setting('decoder')}."
        )
    are_names = naming and set(map(normalise, settings.channels or ())) >= set(decoder.channels)
    for flag, given, own in (
        ("channels", None if are_names else settings.channels, decoder.channels),
        ("tasks", settings.tasks, decoder.classes),
    ):
        if given not in (None, own):
            raise InputError(f"{name} brings its own {flag}: {', '.join(own)}. Leave out {setting(flag)}.")
    path = decoder.signal_path
    band = "none" if path.high_hz is None else (path.low_hz, path.high_hz)
    if settings.band not in (None, band) or settings.window not in (None, path.window_s):
        raise InputError(
            f"{name} brings its own band and window: {path.describe()}. "
            f"Leave out {setting('band')} and {setting('window')}."
        )
    # A decoder that lacks what these need is refused now, before any device is opened.
    if settings.errp:
        decoder.watcher(decoder.channels, decoder.sfreq)
    if settings.adapt:
        decoder.adapter()
    for message in decoder.warnings:
        warn(f"from the calibration of {setting('model')}: {message}")
    return _paced(decoder, pacing, settings)


def _paced(decoder: Decoder, pacing: Pacing, settings: Settings) -> Decoder:
    """Only a simulated robot may be driven at another pacing. The copy that its run saves says so."""
    name = settings.written["model"]
    remedy = f"Calibrate with the same {setting('world')} and {setting('controller')} as the run."
    if settings.is_real:
        remedy = (
            "A real robot needs a decoder of its controller's pacing. Run `bci-twin calibrate` again with "
            "the run's controller, on the person or on the folder of their session."
        )
        if _MISPACED in decoder.warnings:
            raise InputError(f"{name} has no score for {pacing} control: {_MISPACED}\n{remedy}")
    if decoder.pacing is pacing:
        return decoder
    problem = f"{name} was calibrated for {decoder.pacing} control, and this run is {pacing}."
    if settings.is_real or pacing.flashes or decoder.pacing.flashes:
        raise InputError(f"{problem}\n{remedy}")
    warn(f"{problem} It keeps its window, and may do worse. {remedy}")
    return replace(decoder, pacing=pacing, warnings=tuple(dict.fromkeys((*decoder.warnings, _MISPACED))))


def check_replaceable(path: Path, *, overwrite: bool) -> None:
    """A slip of the hand must not put a decoder in the place of a recording, or of a person's own decoder."""
    try:
        path.lstat()
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(f"cannot use {path}: {error.strerror}. Choose another {setting('save')}.") from error
    if not (path.is_file() and is_decoder_file(path)):
        raise InputError(
            f"{path} exists and is no decoder, so it is never replaced. Choose another {setting('save')}."
        )
    if not overwrite:
        raise InputError(
            f"{path} holds a decoder already. Choose another {setting('save')}, or replace it with "
            f"{setting('overwrite', True)}."
        )


def save_as_asked(decoder: Decoder, path: Path, *, overwrite: bool) -> None:
    """Write a decoder for `--save`. The name is claimed first, so that of two jobs only one gets it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(exist_ok=False)
    except OSError:
        check_replaceable(path, overwrite=overwrite)
        save_decoder(decoder, path)
        return
    try:
        save_decoder(decoder, path)
    except BaseException:
        path.unlink()
        raise
