"""A network camera: Motion JPEG over HTTP, on loopback."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

from hardware._common.errors import look_up
from hardware.contracts.sensing import Image


class CameraEmulator:
    """Sends each viewer of `url` the latest picture, then every new one."""

    FAULTS = ("unplug", "silence")

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._jpeg: bytes | None = None
        self._silent = self._closed = False
        pictures = self._pictures

        class Viewer(BaseHTTPRequestHandler):
            timeout = 2.0
            disable_nagle_algorithm = True

            def handle(self) -> None:
                with suppress(OSError):
                    super().handle()

            def do_GET(self) -> None:
                self.send_response(200)
                self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
                self.end_headers()
                for jpeg in pictures():
                    head = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n" % len(jpeg)
                    self.wfile.write(head + jpeg + b"\r\n")

            def log_message(self, format: str, *args: object) -> None:
                pass

        self._server = ThreadingTCPServer(("127.0.0.1", 0), Viewer)
        self._server.daemon_threads = True
        self.url = f"http://127.0.0.1:{self._server.server_address[1]}/camera.mjpg"
        threading.Thread(target=self._server.serve_forever, args=(0.1,), name="mjpeg", daemon=True).start()

    def feed(self, pixels: Image) -> None:
        """Send an RGB picture, shape (height, width, 3)."""
        import cv2

        full_colour = [cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444]
        _, jpeg = cv2.imencode(".jpg", cv2.cvtColor(pixels, cv2.COLOR_RGB2BGR), full_colour)
        with self._changed:
            self._jpeg = None if self._silent else jpeg.tobytes()
            self._changed.notify_all()

    def inject(self, fault: str) -> None:
        """From now on be gone, or keep connections open and send nothing."""
        look_up("fault", fault, dict.fromkeys(self.FAULTS))
        self._silent = True
        if fault == "unplug":
            self.close()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._server.shutdown()
        self._server.server_close()

    def _pictures(self) -> Iterator[bytes]:
        sent = None
        while True:
            with self._changed:
                while not self._closed and (self._jpeg is None or self._jpeg is sent):
                    self._changed.wait()
                if self._closed or (sent := self._jpeg) is None:
                    return
            yield sent
