"""The report of a run."""

from typing import TYPE_CHECKING, Any

import numpy as np

from hardware.eeg import Floats
from sim.episode import Episode
from sim.report.style import data_url, render_page

if TYPE_CHECKING:
    from agents.decoding.decoder import Decoder

_SHOWN_SUCCESSES = 2
_SHOWN_FAILURES = 2


class RunReport:
    """Collects episodes as they end. It draws the first successes and failures, and counts them all."""

    def __init__(self) -> None:
        self._shown: list[Episode] = []
        self._confusions: list[Floats] = []

    def add(self, episode: Episode) -> None:
        self._confusions.append(episode.trace.confusion())
        success = episode.figures["success"]
        alike = sum(shown.figures["success"] == success for shown in self._shown)
        if episode.trace.rows and alike < (_SHOWN_SUCCESSES if success else _SHOWN_FAILURES):
            self._shown.append(episode)

    def page(self, result: dict[str, Any], decoder: "Decoder | None") -> str:
        from sim.report.floor import floor_figure
        from sim.report.signals import confusion_figure, scalp_figure, time_figure, waveform_figure

        drives = [
            {
                "figures": episode.figures,
                "floor": data_url(floor_figure(episode.course, episode.trace)),
                "signals": data_url(time_figure(episode.trace, episode.eeg())),
            }
            for episode in self._shown
        ]
        matrices = {"While driving": (np.sum(self._confusions, axis=0), result["config"]["tasks"])}
        scalp = waves = None
        if decoder is not None:
            matrices["Calibration, cross-validated"] = (decoder.scores.confusion, decoder.classes)
            waves = (waveforms := decoder.waveforms()) and waveform_figure(*waveforms, decoder.channels)
            scalp = scalp_figure(decoder.patterns(), decoder.channels)
        return render_page(
            "run.html",
            result=result,
            drives=drives,
            confusion=data_url(confusion_figure(matrices)),
            waves=waves and data_url(waves),
            scalp=scalp and data_url(scalp),
        )
