"""The device's end of a serial cable: a pseudo-terminal or a loopback socket, with faults to inject.

A pseudo-terminal enforces neither baud nor stop bits. Under the faults `silence` and `garbage`, the device
still obeys commands.
"""

import os
import random
import selectors
import socket
import threading
from collections.abc import Callable
from contextlib import suppress

from hardware._common.errors import InputError, look_up

FAULTS = {
    "unplug": "the client's port dies",
    "silence": "sends nothing, still listens",
    "garbage": "sends random bytes in place of replies, still listens",
}
COMMANDS_KEPT = 10_000

_IDLE_S = 0.05


class Wire:
    """Serves one client at a time from a thread. What nobody reads is dropped, as on a real cable.

    `receive` gets what the client sent. `tick` sends whatever is due and gives the seconds until it
    next has work. Both run under `lock`, which the emulator also holds while it changes its state.
    """

    def __init__(
        self, receive: Callable[[bytes], None], tick: Callable[[], float] | None = None, *, tcp: bool = False
    ) -> None:
        if os.name != "posix":
            raise InputError("serial emulators need pseudo-terminals.\nRun them on Linux, macOS or WSL.")
        self.lock = threading.RLock()
        self._receive, self._tick = receive, tick
        self._fault: str | None = None
        self._noise = random.Random(0)
        self._closing = threading.Event()
        self._selector = selectors.DefaultSelector()
        self._thread = threading.Thread(target=self._serve, name="serial emulator", daemon=True)
        self._peer: int | None = None
        self._terminal: int | None = None
        self._server: socket.socket | None = None
        self.port = self._listen() if tcp else self._open_terminal()

    def start(self) -> None:
        """Begin to serve."""
        self._thread.start()

    def send(self, data: bytes) -> None:
        """Write to the client without ever waiting."""
        with self.lock:
            if self._peer is not None and self._fault != "silence":
                with suppress(OSError):
                    os.write(self._peer, self._noise.randbytes(len(data)) if self._fault else data)

    def inject(self, fault: str) -> None:
        """Suffer one of `FAULTS` from now on."""
        look_up("serial fault", fault, FAULTS)
        if fault == "unplug":
            self.close()
        else:
            self._fault = fault

    def close(self) -> None:
        """Take the port away."""
        self._closing.set()
        self._thread.join()

    def _open_terminal(self) -> str:
        import tty

        # Holding the client's end open keeps the terminal alive between clients.
        master, self._terminal = os.openpty()
        tty.setraw(self._terminal)
        self._attach(master)
        return os.ttyname(self._terminal)

    def _listen(self) -> str:
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.setblocking(False)
        self._selector.register(self._server, selectors.EVENT_READ)
        return f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def _attach(self, peer: int | None) -> None:
        if self._peer is not None:
            self._selector.unregister(self._peer)
            os.close(self._peer)
        self._peer = peer
        if peer is not None:
            os.set_blocking(peer, False)
            self._selector.register(peer, selectors.EVENT_READ)

    def _serve(self) -> None:
        try:
            while not self._closing.is_set():
                with self.lock:
                    wait_s = min(self._tick(), _IDLE_S) if self._tick else _IDLE_S
                for key, _ in self._selector.select(wait_s):
                    with self.lock:
                        if key.fd == self._peer:
                            self._read(key.fd)
                        elif key.fileobj is self._server:
                            self._accept()
        finally:
            with self.lock:
                self._attach(None)
            self._selector.close()
            if self._server is not None:
                self._server.close()
            if self._terminal is not None:
                os.close(self._terminal)

    def _accept(self) -> None:
        assert self._server is not None
        with suppress(OSError):
            client, _ = self._server.accept()
            self._attach(client.detach())

    def _read(self, peer: int) -> None:
        try:
            data = os.read(peer, 4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._receive(data)
        else:
            self._attach(None)


def split_lines(data: bytes) -> tuple[list[bytes], bytes]:
    """Give the requests in `data`, each ended by CR, LF or both, and the start of the next one."""
    *lines, rest = data.replace(b"\r", b"\n").split(b"\n")
    return [line for line in lines if line], rest[-256:]
