"""A NAO's NAOqi services on loopback. The methods bear NAOqi's names."""

import atexit
import ctypes
import gc
import math
import threading
import time
from collections import deque
from collections.abc import Sequence
from functools import cache

from hardware._common.errors import look_up
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose, Twist, clamp, wrap
from hardware.contracts.robots import NAO
from hardware.drivers.nao import SONAR_KEYS, Nao, library
from hardware.emulators.pty_wire import COMMANDS_KEPT

_POSTURES = ("Stand", "StandInit", "StandZero", "Crouch", "Sit", "SitRelax", "LyingBack", "LyingBelly")


class NaoEmulator:
    """Serves a body that someone else simulates: they read `twist`, and `feed` back what came of it.

    `commands` holds the latest twists that were ordered, each with its `time.monotonic()`. It starts
    crouched, with Autonomous Life on, and takes `stand_s` to stand up.
    """

    FAULTS = ("unplug", "silence", "garbage")

    def __init__(self, *, stand_s: float = 0.0) -> None:
        qi = library()
        _join_workers_at_exit()
        self._body = _Body(stand_s)
        self.commands = self._body.commands
        self._session = qi.Session()
        self._session.listenStandalone("tcp://127.0.0.1:0")
        services = {"ALMotion": _Motion, "ALMemory": _Memory, "ALSonar": _Sonar, "ALRobotPosture": _Posture}
        for name, service in (services | {"ALAutonomousLife": _Life}).items():
            # With one thread a service, stopMove would queue behind a running moveTo.
            self._session.registerService(name, qi.multiThreaded()(service)(self._body))
        self.url = next(url for url in map(str, self._session.endpoints()) if url.startswith("tcp://"))
        atexit.register(self.close)  # ends the calls that wait, so that their workers can be joined

    @property
    def twist(self) -> Twist:
        """What the legs are told to do. It holds until the next order, even if the client is gone."""
        return self._body.twist

    def feed(self, velocity: Twist, ranges_m: Sequence[float] | Floats) -> None:
        """Report one control period: the motion in it, and the left and right sonar ranges after it."""
        body = self._body
        with body.changed:
            body.pose, body.periods = body.pose.moved(velocity, PERIOD_S), body.periods + 1
            body.ranges_m = [float(range_m) for range_m in ranges_m]
            body.changed.notify_all()

    def inject(self, fault: str) -> None:
        """From now on be gone, leave questions to the sensors unanswered, or answer them with NaN."""
        self._body.fault = look_up("fault", fault, {known: known for known in self.FAULTS})
        if fault == "unplug":
            self.close()

    def close(self) -> None:
        atexit.unregister(self.close)
        with self._body.changed:
            if self._body.closed:
                return
            self._body.closed = True
            self._body.changed.notify_all()
        self._session.close()


@cache
def _join_workers_at_exit() -> None:
    """A qi worker that runs a method, or drops its result, while Python finalises crashes the process.

    Closing a session does not wait for the workers, and a `qi.Application` joins them with the GIL held,
    which deadlocks. So call `qi::getEventLoop()->stop()` through ctypes, which releases the GIL.
    """
    qi = library()
    native = ctypes.CDLL(qi.qi_python.__file__)
    get_loop, stop = native["_ZN2qi12getEventLoopEv"], native["_ZN2qi9EventLoop4stopEv"]
    get_loop.restype = ctypes.c_void_p
    stop.argtypes = [ctypes.c_void_p]
    stop.restype = None

    @atexit.register
    def join() -> None:
        for driver in [each for each in gc.get_objects() if type(each) is Nao]:
            driver.close()  # one made before the first emulator is still open, and needs workers to close
        # Leak the sessions and proxies that remain: their destructors would wait for a worker for ever.
        held = gc.get_referents(*gc.get_objects())
        remaining = [each for each in held if type(each) in (qi.Session, qi.qi_python.Object)]
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(remaining))
        stop(get_loop())


class _Body:
    def __init__(self, stand_s: float) -> None:
        self.stand_s, self.life = stand_s, "solitary"
        self.changed = threading.Condition()
        self.commands: deque[tuple[float, Twist]] = deque(maxlen=COMMANDS_KEPT)
        self.twist, self.pose = Twist(), Pose()
        self.ranges_m = [NAO.ranger.max_m] * len(SONAR_KEYS)
        self.posture = "Crouch"
        self.awake = False
        self.closed = False
        self.orders = self.periods = 0
        self.subscribers: set[str] = set()
        self.fault: str | None = None

    def order(self, twist: Twist) -> None:
        with self.changed:
            self.commands.append((time.monotonic(), twist))
            self.orders += 1
            limited = Twist(
                clamp(twist.forward_m_s, NAO.max_speed_m_s), clamp(twist.turn_rad_s, NAO.max_turn_rad_s)
            )
            self.twist = limited if self.awake else Twist()
            self.changed.notify_all()

    def walk(self, advance_m: float, turn_rad: float) -> bool:
        """Walk one arc in a whole number of periods, and tell whether nothing interrupted it."""
        count = math.ceil(
            max(abs(advance_m) / NAO.max_speed_m_s, abs(turn_rad) / NAO.max_turn_rad_s) / PERIOD_S
        )
        if not count:
            return True
        with self.changed:
            self.order(Twist(advance_m / count / PERIOD_S, turn_rad / count / PERIOD_S))
            order, last = self.orders, self.periods + count
            self.changed.wait_for(lambda: self.closed or self.orders != order or self.periods >= last)
            return not self.closed and self.orders == order

    def sensed(self, values: list[float]) -> list[float]:
        with self.changed:
            self.changed.wait_for(lambda: self.closed or self.fault != "silence")
        return [math.nan] * len(values) if self.fault == "garbage" else values


class _Motion:
    def __init__(self, body: _Body) -> None:
        self._body = body

    def wakeUp(self) -> None:
        body = self._body
        with body.changed:
            body.changed.wait_for(lambda: body.closed or body.awake, body.stand_s)
        body.awake, body.posture = True, "StandInit"

    def rest(self) -> None:
        self._body.awake, self._body.posture = False, "Crouch"
        self.stopMove()

    def robotIsWakeUp(self) -> bool:
        return self._body.awake

    def moveInit(self) -> None:
        if self._body.awake:
            self._body.posture = "StandInit"

    def move(self, x: float, y: float, theta: float, *gait: object) -> None:
        if y or not math.isfinite(x + theta):
            raise ValueError(
                f"cannot move at ({x}, {y}, {theta}): the simulator needs finite speeds and y = 0"
            )
        self._body.order(Twist(x, theta))

    def moveToward(self, x: float, y: float, theta: float, *gait: object) -> None:
        self.move(x * NAO.max_speed_m_s, y, theta * NAO.max_turn_rad_s)

    def moveTo(self, x: float, y: float, theta: float, *gait: object) -> bool:
        """Turn, walk and turn again, since the simulator does not step sideways."""
        sign = -1 if x < 0 else 1
        bearing = math.atan2(sign * y, abs(x))
        legs = ((0.0, bearing), (sign * math.hypot(x, y), 0.0), (0.0, wrap(theta - bearing)))
        with self._body.changed:
            if arrived := self._body.awake and all(self._body.walk(*leg) for leg in legs):
                self.stopMove()
        return arrived

    def stopMove(self) -> None:
        self._body.order(Twist())

    def moveIsActive(self) -> bool:
        return self._body.twist != Twist()

    def getRobotPosition(self, use_sensors: bool) -> list[float]:
        pose = self._body.pose
        return self._body.sensed([float(pose.x_m), float(pose.y_m), float(wrap(pose.heading_rad))])


class _Memory:
    def __init__(self, body: _Body) -> None:
        self._body = body

    def getData(self, key: str) -> float:
        return self.getListData([key])[0]

    def getListData(self, keys: list[str]) -> list[float]:
        ranges_m = self._body.ranges_m if self._body.subscribers else [0.0] * len(SONAR_KEYS)
        known = dict(zip(SONAR_KEYS, ranges_m, strict=True))
        return self._body.sensed([look_up("key", key, known) for key in keys])


class _Sonar:
    def __init__(self, body: _Body) -> None:
        self._body = body

    def subscribe(self, name: str, *rate: object) -> None:
        self._body.subscribers.add(name)

    def unsubscribe(self, name: str) -> None:
        self._body.subscribers.discard(name)


class _Life:
    def __init__(self, body: _Body) -> None:
        self._body = body

    def getState(self) -> str:
        return self._body.life

    def setState(self, state: str) -> None:
        self._body.life = state
        if state == "disabled":
            self._body.awake, self._body.posture = False, "Crouch"


class _Posture:
    def __init__(self, body: _Body) -> None:
        self._body = body

    def goToPosture(self, name: str, speed: float) -> bool:
        if name in _POSTURES:
            self._body.order(Twist())
            self._body.posture, self._body.awake = name, True
        return name in _POSTURES

    def getPosture(self) -> str:
        return self._body.posture
