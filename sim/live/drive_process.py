"""The run's end of the drive's process."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import closing, suppress
from itertools import count
from typing import IO, Any

from hardware._common.errors import ENDING_SIGNALS, DeviceError, InputError, Terminated
from hardware.contracts.motion import Twist
from hardware.contracts.robots import RobotSpec
from hardware.rig import Rig
from hardware.safety.layer import SafetyStop
from sim.live.drive_server import UNASKED
from sim.live.drivers import open_drive

# Not `multiprocessing`: it would run a user's script again in the new process, robot and all.
_LAUNCH = "import sys; sys.path[:] = sys.argv[1:]; from sim.live.drive_server import main; main()"
_ANSWER_S, _SLOW_S, _EXIT_S = 2.0, 120.0, 10.0
_SLOW = ("open", "get_ready")
_GONE = -2
_WAKE_UP, _SUSPEND = getattr(signal, "SIGUSR1", None), getattr(signal, "SIGTSTP", None)


class DriveProcess:
    """Calls the methods of a `DriveServer`, in a session of its own so that no terminal's signal ends it.

    While it is armed from the main thread, each signal that would end or suspend the run stops the robot.
    """

    def __init__(self, rig: Rig, robot: RobotSpec) -> None:
        _require_importable(rig)
        self._rig = rig
        self._robot = robot
        self._numbers = count()
        self._answers: queue.SimpleQueue[tuple[int, Any, BaseException | None]] = queue.SimpleQueue()
        self._handlers: dict[int, Any] = {}
        self._armed = self._closed = self._waiting = False
        self._waking = threading.Lock()  # the signal must not outlive its handler
        self._cause: BaseException | None = None
        self._requests, replies = self._spawn()
        self._listener = threading.Thread(target=self._listen, args=(replies,), name="drive", daemon=True)
        self._listener.start()
        try:
            self.call("open", rig, robot)
        except BaseException:
            self.close()
            raise

    def call(self, method: str, *arguments: object) -> Any:
        timeout_s = _SLOW_S if method in _SLOW else _ANSWER_S
        asked, number, self._waiting = self._send(method, *arguments), UNASKED, True
        try:
            while number not in (asked, _GONE):
                number, result, error = self._answers.get(timeout=timeout_s)
        except queue.Empty:
            raise SafetyStop(f"the driver hangs: {method}() took over {timeout_s:g} s.") from None
        finally:
            self._waiting = False
        if number == _GONE:
            self._answers.put((number, result, error))
        if error:
            raise error
        return result

    def arm(self) -> None:
        """Allow motion."""
        self.disarm()
        self._cause = None
        self.call("arm")
        self._armed = True
        if threading.current_thread() is threading.main_thread():
            for number in filter(None, (signal.SIGINT, *ENDING_SIGNALS, _SUSPEND, _WAKE_UP)):
                self._handlers[number] = signal.signal(number, self._on_signal)

    def command(self, twist: Twist) -> None:
        if self._cause:
            raise self._cause
        self.call("command", twist)

    def disarm(self) -> BaseException | None:
        """Stop the robot, and give the cause if it had been stopped from outside the loop."""
        with self._waking:
            armed, self._armed = self._armed, False
        try:
            cause = self.call("disarm") if armed else None
        except DeviceError as error:
            cause = error
        while self._handlers:
            signal.signal(*self._handlers.popitem())
        self._cause = self._cause or cause
        return self._cause

    def close(self) -> None:
        if self._closed:
            return
        self.disarm()
        self._closed = True
        self._send("close")
        with suppress(OSError):
            self._requests.close()
        self._listener.join(_EXIT_S)
        with suppress(subprocess.TimeoutExpired):  # a driver's own thread may never end
            self._process.wait(_ANSWER_S)
        self._process.kill()
        self._process.wait()

    def _spawn(self) -> tuple[IO[bytes], IO[bytes]]:
        self._process = process = subprocess.Popen(
            [sys.executable, "-c", _LAUNCH, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            # On Windows, a hidden console of its own: closing a console ends every process attached to it.
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        assert process.stdin and process.stdout
        return process.stdin, process.stdout

    def _send(self, method: str, *arguments: object) -> int:
        """Write past the buffer, since a signal handler may do so too. A short write is never split."""
        data = pickle.dumps((number := next(self._numbers), method, arguments))
        with suppress(OSError, ValueError):  # the listener tells when the process is gone
            while data:
                data = data[os.write(self._requests.fileno(), data) :]
        return number

    def _listen(self, replies: IO[bytes]) -> None:
        with replies, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                number, result, error = pickle.load(replies)
                if number == UNASKED:
                    self._stopped(error)
                else:
                    self._answers.put((number, result, error))
        note = self._rescue() if self._armed else ""
        gone = SafetyStop(f"the drive's process has ended. {note}".strip())
        self._answers.put((_GONE, None, gone))
        self._stopped(gone)

    def _rescue(self) -> str:
        """The process may have been killed with the robot in motion, so open the drive once more."""
        assert self._rig.drive is not None
        try:
            with closing(open_drive(self._rig.drive, self._robot)) as drive:
                drive.command(Twist())
        except (DeviceError, InputError) as error:
            return f"The robot may still be moving: {error}"
        return "The robot was stopped over a new connection."

    def _stopped(self, cause: BaseException) -> None:
        """Note the cause, and break into a controller that hangs."""
        with self._waking:
            if self._armed:
                self._cause = self._cause or cause
                main = threading.main_thread().ident
                if sys.platform != "win32" and _WAKE_UP in self._handlers and main:
                    signal.pthread_kill(main, _WAKE_UP)

    def _on_signal(self, number: int, frame: object) -> None:
        if number != _WAKE_UP:
            self._cause = Terminated() if number in ENDING_SIGNALS else KeyboardInterrupt()
            self._send("disarm")
        elif not self._armed or self._waiting:
            return
        if self._cause:
            raise self._cause


def _require_importable(rig: Rig) -> None:
    """Refuse a driver in a module that no other process can import, such as `__main__`."""
    for table in filter(None, (rig.drive, rig.ranger, rig.rear_ranger)):
        module, _, name = table.driver.rpartition(":")
        if module == "__main__" or (
            module in sys.modules and not getattr(sys.modules[module], "__spec__", None)
        ):
            raise InputError(
                f'driver "{table.driver}" is defined in the running script. The watchdog must load it in a '
                "process of its own, to stop the robot if the script is killed.\nMove it to a file, and name "
                f'it as driver = "my_drive.py:{name}".'
            )
