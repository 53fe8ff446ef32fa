"""EEG from any amplifier that has a Lab Streaming Layer app.

Stamps in Unix time, as BlueMuse sends them, are converted; any difference between two computers' wall clocks
remains. Stamps over 5 s from both LSL time and Unix time are refused. muselsl's samples are stamped anew on
arrival, because it counts 24 samples (94 ms) too many at each lost packet.

Samples are laid on an even grid. If the true rate is not the nominal one, a sample is dropped or repeated now
and then, so that markers do not drift. A loss shows at once if it exceeds three times the stamps' jitter plus
1.5 samples. A shorter one shows up to 2 s late, and a very short one is taken for drift. A loss that the app
hides by stamping from its sample count cannot be seen.

If `LSLAPICFG` names a missing or malformed file, LSL is not used at all. To see liblsl's log, put `level = 0`
under `[log]` in that file.
"""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from hardware._common.errors import DeviceError, look_up
from hardware.contracts.eeg import Floats
from hardware.drivers.eeg.electrodes import BURST_ADVICE, PRESETS, Column, Preset, pick_electrodes
from hardware.drivers.eeg.stream import Pulled
from hardware.drivers.lsl.config import library

_ROLL_CALL_S = 0.6  # liblsl asks its known peers 0.5 s into a search
_CREDIBLE_AGE_S = 5.0
_PACKET_S = 0.003  # for muselsl to push the rest of a packet, which it does sample by sample


class LslInlet:
    """A `Link` to one stream, whose stamps it brings to this computer's LSL clock."""

    stamps_on_arrival = False
    silence_advice = "Check that its app is streaming, and the headset's battery and link."

    def __init__(
        self,
        *,
        name: str | None = None,
        source_id: str | None = None,
        preset: str | None = None,
        cap: str | None = None,
        channels: Sequence[str] | None = None,
        unit: str | None = None,
        timeout_s: float = 5.0,
    ) -> None:
        known = None if preset is None else look_up("preset", preset, PRESETS)
        self._lsl = library()
        found = _find(name, source_id, known, timeout_s)
        known = known or next((one for one in PRESETS.values() if one.matches(found.name())), None)
        self.title, self.identity = f'the LSL stream "{found.name()}"', _title(found)
        self.burst_advice = known.burst_advice if known else BURST_ADVICE
        self.sfreq: float = found.nominal_srate()
        if self.sfreq <= 0 or found.channel_format() == self._lsl.cf_string:
            raise DeviceError(
                f"the LSL stream {_title(found)} is no regular series of numbers. Name another."
            )
        self._inlet = self._lsl.StreamInlet(found, max_buflen=10, recover=False)
        try:
            columns = _columns(self._inlet.info(timeout_s))
            picks = pick_electrodes(self.title, columns, preset=known, cap=cap, channels=channels, unit=unit)
            self._inlet.time_correction(timeout_s)
            self._inlet.open_stream(timeout_s)
        except RuntimeError as error:
            raise DeviceError(
                f"the LSL stream {_title(found)} does not answer. Restart its app, and check the firewall."
            ) from error
        self.channels = tuple(pick.channel for pick in picks)
        self._columns = [pick.column for pick in picks]
        self._volts = np.array([[pick.volts] for pick in picks])
        # muselsl fits a line to its sample count, and counts 24 samples (94 ms) too many at each lost packet.
        # Its stamps first run ahead, and then lag as the line bends. Arrival is the better witness.
        self._restamps = found.name() == "Muse" and found.source_id().startswith("Muse")

    def clock(self) -> float:
        return float(self._lsl.local_clock())

    def pull(self) -> Pulled | None:
        try:
            first, stamp_s = self._inlet.pull_sample(timeout=0.1)
            if first is None:
                return None
            if self._restamps:
                time.sleep(_PACKET_S)
                rest, _ = self._inlet.pull_chunk()
                local_s = self.clock() - _PACKET_S - np.arange(len(rest), -1, -1) / self.sfreq
            else:
                rest, stamps_s = self._inlet.pull_chunk()
                local_s = self._local(np.array([stamp_s, *stamps_s]))
        except DeviceError:
            raise
        except RuntimeError as error:
            raise DeviceError(f"{self.title} was lost. Check the headset and restart its app.") from error
        return Pulled(np.array([first, *rest], dtype=float).T[self._columns] * self._volts, local_s)

    def close(self) -> None:
        del self._inlet

    def _local(self, stamps_s: Floats) -> Floats:
        arrival_s = self.clock()
        # muselsl and BlueMuse stamp in Unix time, of which LSL's clock correction knows nothing.
        unix_s = min(-time.time() + self.clock() for _ in range(2))
        shifts_s = (self._inlet.time_correction(0.1), unix_s)
        shift_s = min(shifts_s, key=lambda shift_s: abs(arrival_s - stamps_s[-1] - shift_s))
        age_s = arrival_s - stamps_s[-1] - shift_s
        if not (abs(age_s) < _CREDIBLE_AGE_S and np.isfinite(stamps_s).all()):
            raise DeviceError(
                f"{self.title} has time stamps {abs(age_s):.0f} s from both LSL time and Unix time, so "
                "markers would miss their EEG. Make its app stamp with LSL's local clock."
            )
        return np.asarray(stamps_s + shift_s)


def _find(name: str | None, source_id: str | None, preset: Preset | None, timeout_s: float) -> Any:
    resolver, begun_s = library().ContinuousResolver(), time.monotonic()
    while True:
        time.sleep(0.05)
        waited_s, visible = time.monotonic() - begun_s, resolver.results()
        named = [s for s in visible if name in (None, s.name()) and source_id in (None, s.source_id())]
        fitting = [s for s in named if s.type().lower() == "eeg"] or (named if name or source_id else [])
        if waited_s >= (min(_ROLL_CALL_S, timeout_s) if fitting else timeout_s):
            break
    fitting = [s for s in fitting if preset and preset.matches(s.name())] or fitting
    if len(fitting) == 1:
        return fitting[0]
    listed = f"Visible: {'; '.join(sorted(map(_title, visible))) or 'none'}."
    if fitting:
        raise DeviceError(
            f"{len(fitting)} LSL streams could be the EEG. {listed}\nSet `name` or `source_id`."
        )
    asked = "".join(
        f' with {key} "{value}"' for key, value in (("name", name), ("source_id", source_id)) if value
    )
    raise DeviceError(
        f"no LSL stream of EEG{asked} appeared in {timeout_s:g} s. {listed}\n"
        "Start the amplifier's LSL app, and check the name and the firewall."
    )


def _title(info: Any) -> str:
    return f'"{info.name()}" (type {info.type()}, source_id "{info.source_id()}")'


def _columns(info: Any) -> list[Column]:
    columns, node = [], info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        columns.append(Column(*(node.child_value(key) for key in ("label", "unit", "type"))))
        node = node.next_sibling("channel")
    return columns
