"""Calibrations kept on disk by all that they depend on, so that a repeated command skips them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from agents.decoding.custom import Method
from agents.decoding.decoder import Decoder
from agents.decoding.storage import load_decoder, save_decoder
from hardware._common.caches import cache_path
from hardware._common.errors import InputError, noting_warnings, warn
from hardware._common.wording import WORDING
from sim.settings.digests import code_digest, digest

_KEPT = 200


def remembered(method: Method, inputs: tuple[object, ...], calibrate: Callable[[], Decoder]) -> Decoder:
    """Give what `calibrate` gives for these inputs, with its warnings. A user's own decoder is never kept."""
    if method.is_own:
        return _with_warnings(calibrate)
    wording = type(WORDING.get()).__name__  # of the warnings that are kept with it
    path = cache_path(f"decoders/{digest(code_digest(), wording, method.name, *inputs)}.npz")
    try:
        decoder = load_decoder(path)
    except InputError:
        decoder = _with_warnings(calibrate)
        with suppress(OSError, InputError):  # a cache that cannot be written only costs time
            _keep(path, decoder)
        return decoder
    for message in decoder.warnings:
        warn(message)
    return decoder


def _with_warnings(calibrate: Callable[[], Decoder]) -> Decoder:
    with noting_warnings() as noted:
        decoder = calibrate()
    return replace(decoder, warnings=tuple(noted))


def _keep(path: Path, decoder: Decoder) -> None:
    save_decoder(decoder, path)
    for old in sorted(path.parent.glob("*.npz"), key=lambda file: file.stat().st_mtime)[:-_KEPT]:
        old.unlink(missing_ok=True)
