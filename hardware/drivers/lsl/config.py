"""The one door to liblsl, which reads its settings once a process and broadcasts if it finds none."""

import configparser
import io
import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hardware._common.errors import DeviceError

LOOPBACK = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""

_QUIET = {"log": {"level": "-3"}}
# liblsl paces its searches for a campus network. One machine answers at once.
_BRISK = {"tuning": {"MulticastMinRTT": "0.02", "UnicastMinRTT": "0.05", "ContinuousResolveInterval": "0.05"}}
_USUAL_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
_SCOPES = ("machine", "link", "site", "organization", "global")
_IPV6 = ("disable", "disabled", "allow", "allowed", "force", "forced")

_lock = threading.Lock()
_confined = False
_loaded: Any = None


def confine_to_loopback() -> None:
    """Keep this process's LSL searches on this machine, unless LSLAPICFG names the user's own settings."""
    global _confined
    with _lock:
        if named := os.environ.get("LSLAPICFG"):
            _read(Path(named))
        elif _loaded is not None and not _confined:
            raise DeviceError("LSL is already open to the network. Confine it before its first use.")
        else:
            _confined = True


def library() -> Any:
    """Give pylsl, configured and quiet."""
    global _loaded
    with _lock:
        settings = _settings()
        if _loaded is None:
            try:
                import pylsl

                pylsl.set_config_content(settings)
            except (ImportError, RuntimeError, OSError, AttributeError) as error:
                raise DeviceError(
                    f"LSL cannot be loaded: {str(error).strip().partition(chr(10))[0]}\n"
                    "Run `pip install -U pylsl`. Where that brings no liblsl (Linux on ARM, an old glibc), "
                    "install liblsl 1.18 or later and set PYLSL_LIB to its path."
                ) from error
            _loaded = pylsl
        return _loaded


class ClockTie:
    """The LSL time at which another clock, which runs at wall speed, read zero."""

    def __init__(self) -> None:
        self._local_clock = library().local_clock
        self._zero_s = float("inf")

    def zero_s(self, now: Callable[[], float]) -> float:
        """Give the same answer until `now` is reset, so that stamps carry no jitter of our own."""
        # Being descheduled between the two readings can only make the difference larger.
        zero_s: float = min(-now() + self._local_clock() for _ in range(3))
        if abs(zero_s - self._zero_s) > 1e-3:
            self._zero_s = zero_s
        return self._zero_s


def _settings() -> str:
    if named := os.environ.get("LSLAPICFG"):
        settings = _read(Path(named))
    elif _confined:
        settings = _parse(LOOPBACK)
    else:
        usual = [path for name in _USUAL_FILES if (path := Path(name).expanduser()).is_file()]
        settings = _read(usual[0]) if usual else _parse("")
    local = settings.get("multicast", "ResolveScope", fallback="") == "machine"
    for section, defaults in (_QUIET | _BRISK if local else _QUIET).items():
        settings[section] = defaults | (dict(settings[section]) if section in settings else {})
    text = io.StringIO()
    settings.write(text)
    return text.getvalue()


def _read(path: Path) -> configparser.ConfigParser:
    try:
        settings = _parse(path.read_text(encoding="utf-8-sig"))
        if settings.get("multicast", "ResolveScope", fallback="site") not in _SCOPES:
            raise ValueError(f"ResolveScope must be one of {', '.join(_SCOPES)}")
        if settings.get("ports", "IPv6", fallback="allow") not in _IPV6:
            raise ValueError("IPv6 must be disable, allow or force")
    except (OSError, ValueError, configparser.Error) as error:
        raise DeviceError(
            f"the LSL settings in {path} cannot be read: {error}\n"
            "Without them LSL would search the whole network. Fix the file, or unset LSLAPICFG."
        ) from error
    return settings


def _parse(text: str) -> configparser.ConfigParser:
    settings = configparser.ConfigParser(interpolation=None, delimiters=("=",))
    settings.optionxform = str  # type: ignore[assignment, method-assign]  # keeps the keys' case
    settings.read_string("\n".join(line.strip() for line in text.splitlines()))
    return settings
