"""The simulated back end: a robot in a world, and the referee who watches it."""

from collections.abc import Callable

from hardware.contracts.motion import Pose
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Image
from sim.mission.course import Courses
from sim.mission.referee import End, Referee
from sim.settings.resolved import Settings
from sim.settings.seeds import Stream
from sim.settings.sharing import shared
from worlds.geometry.plan import Plan
from worlds.scene import Scene

_FLOORS_KEPT = 32  # with their routes, about 4 MB each; a scanned map can take 30 times as much


class Simulator:
    """A `Backend`. A generated world is built anew for each seed."""

    referee: Referee

    def __init__(self, settings: Settings, plan: Plan, robot: RobotSpec, *, camera: bool) -> None:
        self._settings, self._robot, self._has_camera = settings, robot, camera
        self._build(lambda seed: plan, settings.seed)

    def _build(self, plan_of: Callable[[int], Plan], seed: int, after: Scene | None = None) -> None:
        courses = shared(
            "courses",
            (self._settings.written["world"], seed, self._robot),
            lambda: Courses(plan_of(seed), self._robot),
            kept=_FLOORS_KEPT if self._settings.new_plan else 1,
        )
        # A bad start or goal is refused here, before anything is calibrated.
        courses.draw(seed, self._settings.start, self._settings.goal)
        self._plan_seed, self._courses = seed, courses
        self.scene = Scene(courses.plan, self._robot, camera=self._has_camera, after=after)
        self.drive, self.ranger, self.camera = self.scene.drive, self.scene.ranger, self.scene.camera
        self.rear_ranger = self.scene.rear_ranger

    @property
    def pose(self) -> Pose:
        return self.referee.pose

    @property
    def path_m(self) -> float:
        return self.referee.path_m

    @property
    def contacts(self) -> int:
        return self.scene.contacts

    def reset(self, seed: int, start: str | None = None, goal: str | None = None) -> None:
        if self._settings.new_plan and seed != self._plan_seed:
            self._build(self._settings.new_plan, seed, self.scene)
        course = self._courses.draw(seed, start or self._settings.start, goal or self._settings.goal)
        self.scene.reset(course.start, Stream.SCENE.of(seed))
        self.referee = Referee(course)

    def get_ready(self) -> None:
        """A simulated robot is always ready."""

    def start(self) -> None:
        """A simulated robot needs no confirmation to move."""

    def advance(self, light: int | None) -> End | None:
        self.scene.light = light
        self.scene.step()
        self.referee.watch(self.scene.pose)
        return self.referee.end

    def stop(self) -> None:
        """A simulated robot stands still while time does."""

    def render(self) -> Image:
        return self.scene.render()

    def close(self) -> None:
        self.scene.close()
