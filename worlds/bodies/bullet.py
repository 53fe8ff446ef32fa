"""A private, silent connection to PyBullet."""

import importlib
import locale
import sys
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from hardware._common.errors import quiet_stderr

with quiet_stderr():  # PyBullet prints a banner
    pybullet: Any = importlib.import_module("pybullet")

GRAVITY_M_S2 = 9.81


class Client:
    """A physics server of one's own, with PyBullet's functions as its methods."""

    def __init__(self, server: int | None = None) -> None:
        self._id = pybullet.connect(pybullet.DIRECT) if server is None else server
        self._disconnect = weakref.finalize(self, _disconnect, self._id)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name.startswith("_"):
            raise AttributeError(name)
        # PyBullet reuses ids, so a call after `close` would reach somebody else's server.
        if not self._disconnect.alive:
            raise RuntimeError("this scene is closed. Make a new one.")
        method = self.__dict__[name] = partial(getattr(pybullet, name), physicsClientId=self._id)
        return method

    def hand_over(self) -> "Client":
        """Close this client, and give a new one on its server."""
        self._disconnect.detach()
        self.close()
        return Client(self._id)

    def close(self) -> None:
        """Stop the server. A second call does nothing."""
        self._disconnect()
        for name in [name for name in self.__dict__ if not name.startswith("_")]:
            del self.__dict__[name]


def _disconnect(client_id: int) -> None:
    if pybullet.isConnected(physicsClientId=client_id):
        pybullet.disconnect(physicsClientId=client_id)


@contextmanager
def utf8_paths() -> Iterator[None]:
    """Let PyBullet open a path such as C:\\Users\\Müller.

    It hands UTF-8 to the C runtime, which on Windows expects the system's code page unless told otherwise.
    """
    usual = None
    if sys.platform == "win32":
        with suppress(locale.Error, UnicodeError):  # Windows before 2018 has no such locale
            usual = locale.setlocale(locale.LC_CTYPE)
            locale.setlocale(locale.LC_CTYPE, ".UTF8")
    try:
        yield
    finally:
        if usual:
            with suppress(locale.Error, UnicodeError):
                locale.setlocale(locale.LC_CTYPE, usual)


def upright(heading_rad: float) -> tuple[float, ...]:
    """Give the quaternion of a turn about the vertical."""
    return tuple(pybullet.getQuaternionFromEuler((0, 0, heading_rad)))
