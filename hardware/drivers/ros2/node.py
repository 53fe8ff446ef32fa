"""The one door to rclpy: a node with a context and a thread of its own, which leaves signals alone."""

import os
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Annotated, Any

from pydantic import Field

from hardware._common.errors import DeviceError, InputError
from hardware._common.tables import Table

NO_SIM_TIME = "bci-twin runs on the wall clock, so start the robot's nodes with use_sim_time:=false."

_SPIN_S = 0.05
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"


class GraphOptions(Table):
    """Where to look for other nodes, and for how long. The defaults are the environment's."""

    domain: Annotated[int, Field(ge=0, le=232)] | None = None
    """`ROS_DOMAIN_ID` if left out."""
    loopback: bool = False
    """Look for nodes on this computer only."""
    timeout_s: Annotated[float, Field(gt=0, le=120)] = 10.0
    """How long to wait for each topic."""
    use_sim_time: bool = False
    """Refused if true: the watchdog, the guard and the EEG run on the wall clock."""


def ros(module: str) -> Any:
    """Import a module of ROS 2."""
    try:
        return import_module(module)
    except (ImportError, OSError) as error:
        raise DeviceError(
            f"ROS 2 cannot be loaded: {str(error).strip().partition(chr(10))[0]}\n"
            "Source your ROS 2 setup file, and run bci-twin on the Python version that it was built for. "
            "See docs/how-to/ros2.md."
        ) from error


def message_type(name: str) -> Any:
    """Give the class of a type such as `sensor_msgs/msg/LaserScan`."""
    module, _, kind = name.rpartition("/")
    return getattr(ros(module.replace("/", ".")), kind)


class Node:
    """`handle` is the rclpy node. What a callback raises is kept, and raised by each later `check`."""

    def __init__(self, role: str, options: GraphOptions) -> None:
        if options.use_sim_time:
            raise InputError(f"use_sim_time is not supported. {NO_SIM_TIME}\nTake it out of the options.")
        rclpy, self._timeout_s = ros("rclpy"), options.timeout_s
        self._context = rclpy.Context()
        try:
            with _discovery(loopback=options.loopback):
                self._context.init(args=[], initialize_logging=False, domain_id=options.domain)
                self.handle = rclpy.create_node(
                    f"bci_twin_{role}_{uuid.uuid4().hex[:6]}",
                    context=self._context,
                    enable_rosout=False,
                    start_parameter_services=False,
                )
        except RuntimeError as error:
            self._context.try_shutdown()
            raise DeviceError(
                f"ROS 2 does not start: {error}\nCheck RMW_IMPLEMENTATION and ROS_DOMAIN_ID."
            ) from error
        self.domain: int = self._context.get_domain_id()
        self._executor = ros("rclpy.executors").SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.handle)
        self._fault: str | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._spin, name=f"ros2-{role}", daemon=True)
        self._thread.start()

    def resolve(self, topic: str) -> str:
        """Give a topic's full name, or refuse one that ROS does not allow."""
        try:
            return str(self.handle.resolve_topic_name(topic))
        except (RuntimeError, ValueError) as error:
            raise InputError(
                f'"{topic}" is no name of a ROS 2 topic. Use letters, digits, _ and /, as in "/chair/scan".'
            ) from error

    def wait_for(self, condition: Callable[[], object]) -> bool:
        """Tell whether a condition came true within the time-out."""
        deadline_s = time.monotonic() + self._timeout_s
        while not condition():
            self.check()
            if time.monotonic() > deadline_s:
                return False
            time.sleep(0.01)
        return True

    def absence(self, what: str, *types: str) -> DeviceError:
        """Give the error for something that did not appear, with the topics that might be meant."""
        graph = self.handle.get_topic_names_and_types()
        mine = self.handle.get_name()
        visible = [
            topic
            for topic, kinds in graph
            if set(kinds) & set(types) and any(end.node_name != mine for end in self._ends(topic))
        ]
        return DeviceError(
            f"{what} within {self._timeout_s:g} s, in ROS domain {self.domain}. "
            f"Visible topics of type {' or '.join(types)}: {', '.join(visible) or 'none'}.\n"
            "Start the robot's nodes, and check the topic in the rig and ROS_DOMAIN_ID."
        )

    def fail(self, message: str) -> None:
        self._fault = self._fault or message

    def check(self) -> None:
        if self._fault:
            raise DeviceError(self._fault)

    @contextmanager
    def opening(self) -> Iterator[None]:
        """Close the node if the block fails."""
        try:
            yield
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        if not self._closing.is_set():
            self.fail("the ROS 2 node is closed.")
            self._closing.set()
            self._executor.wake()
            self._thread.join(2.0)
            self._executor.shutdown(timeout_sec=1.0)
            self.handle.destroy_node()
            self._context.try_shutdown()

    def _ends(self, topic: str) -> list[Any]:
        handle = self.handle
        return [*handle.get_publishers_info_by_topic(topic), *handle.get_subscriptions_info_by_topic(topic)]

    def _spin(self) -> None:
        while not self._closing.is_set():
            try:
                self._executor.spin_once(timeout_sec=_SPIN_S)
            except Exception as error:  # the thread must live on, for the timer that sends a stop
                self.fail(str(error) if isinstance(error, DeviceError) else f"ROS 2 failed: {error!r}")
                self._closing.wait(0.005)


@contextmanager
def _discovery(*, loopback: bool) -> Iterator[None]:
    """ROS reads its range of discovery from the environment as a context starts."""
    before = os.environ.get(_RANGE)
    if loopback:
        os.environ[_RANGE] = "LOCALHOST"
    try:
        yield
    finally:
        os.environ.pop(_RANGE, None)
        os.environ.update({} if before is None else {_RANGE: before})
