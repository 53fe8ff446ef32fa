"""Shots are noted while an episode runs, and drawn once it is over, so filming never slows the loop."""

from collections.abc import Callable, Iterable
from pathlib import Path

import av
from av.video.reformatter import ColorRange, Colorspace

from hardware._common.atomic import replacing
from hardware._common.errors import InputError
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import Screen
from hardware.contracts.sensing import Image, Scan
from sim.loop.simulator import Simulator
from sim.records.episode import Episode
from sim.report.video import FRAMES_A_SECOND, SPEED_UP
from sim.report.video.frame import VIDEO, FrameLayout, Painter, Shot
from sim.window.rider.feedback import Feedback

_PERIODS_A_FRAME = round(SPEED_UP / FRAMES_A_SECOND / PERIOD_S)
_ENCODER = "libx264"
_BT709 = 1
"""FFmpeg's number for the colours of HD video. Players guess differently where a file names none."""


class Film:
    """The shots of one episode in the simulator."""

    def __init__(self, episode: Episode, simulator: Simulator) -> None:
        self._episode, self._simulator = episode, simulator
        self._shots: list[Shot] = []
        self._feedback = Feedback(episode.pacing)

    def watch(self, scan: Scan, screen: Screen, last: bool) -> None:
        """Look at the period that the trace has just taken in."""
        row, simulator = self._episode.trace.n_rows - 1, self._simulator
        self._feedback.update(screen, self._episode.trace.rows[-1].time_s)
        screen = self._feedback.screen
        if last or row % _PERIODS_A_FRAME == 0:
            self._shots.append(Shot(row, simulator.scene.moment(), scan, screen, simulator.referee.reached))

    def frames(self, layout: FrameLayout = VIDEO, part: slice = slice(None)) -> Iterable[Image]:
        """Draw the frames, or a `part` of them, one at a time."""
        painter = Painter(self._episode, self._simulator.scene, layout)
        for shot in self._shots[: part.start or 0]:
            painter.skip(shot)
        return map(painter.paint, self._shots[part])

    def write(self, path: Path, on_frame: Callable[[int, int], None]) -> None:
        """Write H.264 in MP4, whole or not at all. `on_frame` is told how many are done, and of how many."""
        # With the index at the front, a browser can start before it has the whole file.
        with (
            replacing(path) as scratch,
            av.open(str(scratch), "w", "mp4", options={"movflags": "+faststart"}) as file,
        ):
            options = {"preset": "veryfast", "crf": "23", "g": str(5 * FRAMES_A_SECOND), "threads": "1"}
            stream = file.add_stream(_ENCODER, FRAMES_A_SECOND, options)
            assert isinstance(stream, av.VideoStream)
            (stream.width, stream.height), stream.pix_fmt = VIDEO.size, "yuv420p"
            codec = stream.codec_context
            codec.colorspace = codec.color_primaries = codec.color_trc = _BT709
            for done, pixels in enumerate(self.frames()):
                on_frame(done, len(self._shots))
                frame = av.VideoFrame.from_ndarray(pixels, "rgb24").reformat(
                    format="yuv420p", dst_colorspace=Colorspace.ITU709, dst_color_range=ColorRange.MPEG
                )
                file.mux(stream.encode(frame))
            file.mux(stream.encode())


def check_encoder() -> None:
    """Refuse now, and not after the first episode, if no video can be written."""
    if _ENCODER not in av.codecs_available:
        raise InputError(
            f"a video needs the H.264 encoder libx264, and this PyAV ({av.__version__}) has none.\n"
            "Install its wheel, which brings one: pip install --force-reinstall --only-binary av av"
        )
