"""A serial port with a reader thread and a watchdog, as every serial driver needs."""

import errno
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from hardware._common.errors import DeviceError
from hardware.contracts.devices import STALE_S
from hardware.drivers.stamps import Arrivals

CONNECT_S = 2.0
"""The longest wait for any one answer during start-up."""

_READ_S = 0.01
_WRITE_S = 0.2  # pyserial also counts the time for which a busy computer sets the thread aside
_CHECK_CABLE = "Check its power and its cable, then start again."
_OPEN_REMEDIES = {
    errno.EACCES: "Add your user to the group that owns the port (often dialout), and log in again.",
    errno.EAGAIN: "Another program holds the port: close it.",
    errno.EBUSY: "Another program holds the port: close it.",
}


class ProtocolError(ValueError):
    """Bytes that the device's protocol does not allow."""


class SerialLink:
    """A driver greets its device with `send` and `listen`, then `start`s the reader thread.

    The first fault is kept: from then on `check` raises it, while `send` still tries the wire.
    A driver holds `lock` while it changes what it sends, so that nothing can follow its farewell.
    """

    def __init__(self, device: str, port: str, *, baud: int, stop_bits: int) -> None:
        import serial  # `doctor` must start without it, to say that it is missing

        self.arrivals, self.lock = Arrivals(), threading.RLock()
        self._name = f"the {device} on {port}"
        self._settings = f"{baud} baud, 8N{stop_bits}"
        self._fault: str | None = None
        self._closing = threading.Event()
        self._reader: threading.Thread | None = None
        try:
            self._port = serial.serial_for_url(
                port, baud, stopbits=stop_bits, timeout=_READ_S, write_timeout=_WRITE_S, exclusive=True
            )
        except (OSError, ValueError) as error:
            remedy = _OPEN_REMEDIES.get(
                getattr(error, "errno", None) or 0,
                "Plug it in and check the port's name; `python -m serial.tools.list_ports` lists them.",
            )
            raise self.error(f"cannot be opened ({error})", remedy) from error

    @property
    def closed(self) -> bool:
        """Whether `close` has been called."""
        return self._closing.is_set()

    def error(self, cause: str, remedy: str) -> DeviceError:
        """Make an error that names the device and its port."""
        return DeviceError(f"{self._name} {cause}.\n{remedy}")

    def send(self, data: bytes) -> None:
        """Write at once, unless the link is closed."""
        try:
            with self.lock:
                if not self.closed:
                    self._port.write(data)
        except OSError as error:
            raise self._keep(self.error(f"lost its link ({error})", _CHECK_CABLE)) from error

    def listen(self, awaited: str) -> Iterator[bytes]:
        """Yield what comes, about every 10 ms and perhaps nothing, and give up after `CONNECT_S`."""
        deadline_s = time.monotonic() + CONNECT_S
        while time.monotonic() < deadline_s:
            yield self._read()
        raise self.error(
            f"sent no {awaited} within {CONNECT_S:g} s",
            f"Check that it is switched on, that this is its port, and that it is set to {self._settings}.",
        )

    @contextmanager
    def greeting(self, close: Callable[[], None]) -> Iterator[None]:
        """Call `close` if start-up fails, so that the port is free for another try."""
        try:
            with self._decoding():
                yield
        except BaseException:
            close()
            raise

    def start(self, receive: Callable[[bytes], None], on_fault: Callable[[], None] = lambda: None) -> None:
        """Hand `receive` what comes, about every 10 ms, until a fault; then call `on_fault`."""
        self._reader = threading.Thread(
            target=self._run, args=(receive, on_fault), name=self._name, daemon=True
        )
        self._reader.start()

    def check(self) -> None:
        """Raise `DeviceError` if the link is closed, has faulted or has gone quiet."""
        if self.closed:
            raise self.error("is closed", "Connect again.")
        if self._fault is not None:
            raise DeviceError(self._fault)
        if self.arrivals.age_s() > STALE_S:
            raise self._keep(self.error(f"has been silent for over {STALE_S:g} s", _CHECK_CABLE))

    def close(self, farewell: Callable[[], None]) -> None:
        """Let `farewell` send the last requests, end the reader and free the port. Only once."""
        with self.lock:
            if self.closed:
                return
            with suppress(DeviceError):
                farewell()
            self._closing.set()
        if self._reader is not None and self._reader is not threading.current_thread():
            self._reader.join(timeout=1.0)
        with suppress(OSError):
            self._port.close()

    def _run(self, receive: Callable[[bytes], None], on_fault: Callable[[], None]) -> None:
        try:
            with self._decoding():
                while not self.closed:
                    receive(self._read())
                    self.check()
        except DeviceError as error:
            self._keep(error)
        finally:
            if not self.closed:
                with suppress(DeviceError):
                    on_fault()

    def _read(self) -> bytes:
        try:
            return self._port.read(65536)
        except OSError as error:
            raise self.error(f"lost its link ({error})", _CHECK_CABLE) from error

    def _keep(self, error: DeviceError) -> DeviceError:
        self._fault = self._fault or str(error)
        return error

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except ProtocolError as error:
            remedy = f"Check the cable, and that the device is set to {self._settings}."
            raise self.error(f"sent corrupt data ({error})", remedy) from error
