"""A USB or network camera, through OpenCV."""

import os
import threading
from typing import Any
from urllib.parse import urlsplit

from hardware._common.errors import DeviceError
from hardware.contracts.sensing import CameraSpec, Frame, Image
from hardware.drivers.stamps import Arrivals

_STALE_S = 1.0


class Webcam:
    """A `Camera`. `source` is a device's number or path, or a stream's URL.

    A picture wider than `spec` loses its sides, which keeps the vertical field of view and square pixels.
    """

    def __init__(self, source: int | str, spec: CameraSpec, *, timeout_s: float = 5.0) -> None:
        self.arrivals = Arrivals()
        self._spec, self._name = spec, _without_password(source)
        self._newest: Image | None = None
        self._given: Image | None = None
        self._fault: str | None = None
        self._settled, self._closing = threading.Event(), threading.Event()
        _prepare_opencv(source)
        self._thread = threading.Thread(
            target=self._grab, args=(source, timeout_s), name="camera", daemon=True
        )
        self._thread.start()
        self._settled.wait(timeout_s)
        if self._newest is None:
            self.close()
            raise DeviceError(
                f"camera {self._name} gave no picture. Check its number or URL and its cable, "
                "and that no other program is using it."
            )
        self.identity = f"camera {self._name}, {self._newest.shape[1]} x {self._newest.shape[0]}"

    def read(self) -> Frame | None:
        import cv2

        if self._fault or self.arrivals.age_s() > _STALE_S:
            cause = self._fault or f"has sent no picture for {self.arrivals.age_s():.1f} s"
            raise DeviceError(f"camera {self._name} {cause}. Check its cable or network link.")
        picture, spec = self._newest, self._spec
        if picture is None or picture is self._given:
            return None
        self._given = picture
        height, width = picture.shape[:2]
        side = max(width - round(height * spec.width / spec.height), 0) // 2
        small = cv2.resize(
            picture[:, side : width - side], (spec.width, spec.height), interpolation=cv2.INTER_AREA
        )
        return Frame(small[..., ::-1].astype("uint8", order="C"), spec)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(3 * _STALE_S)

    def _grab(self, source: int | str, timeout_s: float) -> None:
        """Take every picture as it comes, or they would queue up and the robot would steer by old ones."""
        import cv2

        capture: Any = cv2.VideoCapture()
        try:
            if "://" in str(source):
                options = {
                    cv2.CAP_PROP_OPEN_TIMEOUT_MSEC: round(1000 * timeout_s),
                    cv2.CAP_PROP_READ_TIMEOUT_MSEC: round(1500 * _STALE_S),
                    cv2.CAP_PROP_N_THREADS: 1,  # each further decoding thread holds a picture back
                }
                capture.open(source, cv2.CAP_FFMPEG, [number for pair in options.items() for number in pair])
            else:
                capture.open(source)
            while not self._closing.is_set() and (picture := capture.read()[1]) is not None:
                self._newest = picture
                self.arrivals.note()
                self._settled.set()
        except cv2.error:
            pass
        finally:
            self._fault = "is closed" if self._closing.is_set() else "was lost"
            self._settled.set()
            capture.release()


def _prepare_opencv(source: int | str) -> None:
    """Set what OpenCV and FFmpeg take only from the environment: silence, no read-ahead, no proxy to us."""
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    os.environ.setdefault("OPENCV_FFMPEG_CAPTURE_OPTIONS", "probesize;32|analyzeduration;1|fpsprobesize;0")
    host, exempt = urlsplit(str(source)).hostname, os.environ.get("no_proxy", os.environ.get("NO_PROXY", ""))
    if host in ("127.0.0.1", "localhost", "::1"):
        hosts = dict.fromkeys(filter(None, [*exempt.split(","), host]))
        os.environ["no_proxy"] = "*" if exempt == "*" else ",".join(hosts)

    import cv2

    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)


def _without_password(source: int | str) -> str:
    try:
        address = urlsplit(str(source)).netloc
    except ValueError as error:
        raise DeviceError(
            f"the camera's URL cannot be read: {error}. Write http://HOST:PORT/PATH."
        ) from error
    return str(source).replace(address, address.rpartition("@")[2], 1)
