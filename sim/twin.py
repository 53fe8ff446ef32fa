"""The simulated back end: a world, a robot in it and a pilot on it, on a clock that counts steps."""

from collections.abc import Sequence

from hardware.dialogue import Flash, KeyPress, Screen
from hardware.robots import RobotSpec
from hardware.sensing import Image
from sim.clock import StepClock
from sim.mission import Courses
from sim.person import Person
from sim.pilot import Pilot
from sim.referee import Referee
from sim.seeds import Stream
from sim.settings import Settings
from worlds.catalogue import GENERATED, load_world
from worlds.plan import Plan
from worlds.scene import Scene


class Twin:
    """Everything on the far side of the devices. It is also the loop's `Clock` and `Display`."""

    referee: Referee
    person: Person

    def __init__(self, settings: Settings, plan: Plan, robot: RobotSpec, *, camera: bool) -> None:
        self._settings = settings
        self._robot = robot
        self._plan_seed = settings.seed
        self._courses = Courses(plan, robot)
        self._courses.draw(
            settings.seed, settings.start, settings.goal
        )  # refuses a bad start or goal at once
        self.scene = Scene(plan, robot, camera=camera)
        self._clock = StepClock()

    def reset(self, seed: int) -> None:
        if self._settings.world in GENERATED and seed != self._plan_seed:
            plan, self._plan_seed = load_world(self._settings.world, seed=seed), seed
            self.scene.close()
            self._courses = Courses(plan, self._robot)
            self.scene = Scene(plan, self._robot, camera=self.scene.camera is not None)
        course = self._courses.draw(seed, self._settings.start, self._settings.goal)
        self.scene.reset(course.start, Stream.SCENE.of(seed))
        self.referee = Referee(course)
        self.person = Person(Pilot(self.referee, self._robot), self, presses=bool(self._settings.keypress))
        self._clock = StepClock()

    def show(self, screen: Screen) -> None:
        self.scene.light = screen.light
        self.person.show(screen)

    def events(self) -> Sequence[Flash | KeyPress]:
        return self.person.events()

    def now_s(self) -> float:
        return self._clock.now_s()

    def tick(self) -> None:
        self.scene.step()
        self._clock.tick()
        self.referee.watch(self.scene.pose)

    def render(self) -> Image:
        return self.scene.render()

    def close(self) -> None:
        self.scene.close()
