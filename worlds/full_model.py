"""The whole plan in a PyBullet server of its own, for pictures and as the yardstick of the fast sensors."""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np
from numpy.typing import NDArray

from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import CameraSpec, Image, RangerSpec
from worlds.bodies.bullet import Client, pybullet, utf8_paths
from worlds.bodies.catalogue import body_of
from worlds.bodies.physics import collision_shape, placement
from worlds.geometry.plan import Plan
from worlds.geometry.shapes import box_corners
from worlds.geometry.solids import COLOURS, HEIGHT, KIND, PERSON, WALL, fixed_solids, table, walking_solids
from worlds.sensors.paving import PLAIN, TILE_M, patches, textures

_STATIC_BODIES = 2  # Bullet's filter group of all that has no mass, so of all but the robot
_SKIN = (0.87, 0.69, 0.58, 1)


class FullModel:
    """Floor, paving, solids, people and robot, with their looks and their collision shapes.

    Walls are cut off at `max_wall_m`, so that a camera above can see in.
    """

    def __init__(self, plan: Plan, robot: RobotSpec, pose: Pose, *, max_wall_m: float = math.inf) -> None:
        self.client, self._robot = Client(), robot
        self.paving = self._add_floor(plan)
        solids = fixed_solids(plan)
        solids[(solids[:, KIND] == WALL) & (solids[:, HEIGHT] > max_wall_m), HEIGHT] = max_wall_m
        self.solids = [self._add_solid(solid) for solid in solids.tolist()]
        self.people = [self._add_solid(solid) for solid in walking_solids(plan.walkers).tolist()]
        self.chassis = body_of(robot).load(self.client, pose, np.random.default_rng(0), visible=True)

    def move_people(self, people: Floats) -> None:
        """Put the people where their rows of `worlds.geometry.solids` say."""
        for body, solid in zip(self.people, people.tolist(), strict=True):
            self.client.resetBasePositionAndOrientation(body, *placement(solid))

    def chase_view(self, pose: Pose, width: int, height: int, *, smooth: bool = True) -> Image:
        """Look at the robot from above and behind, from a distance that suits its size."""
        size_m = self._robot.sweep_m
        eye, target = (*pose.point(-4.0 * size_m), 4.6 * size_m), (*pose.point(2.0 * size_m), 0)
        if not smooth:
            return self._picture(eye, target, math.radians(52), width, height)[0]
        # The software renderer does not smooth edges, so draw large and shrink.
        pixels, _ = self._picture(eye, target, math.radians(52), 2 * width, 2 * height)
        return np.asarray(cv2.resize(pixels, (width, height), interpolation=cv2.INTER_AREA), np.uint8)

    def camera_view(self, pose: Pose, camera: CameraSpec) -> tuple[Image, NDArray[np.int32]]:
        """Give PyBullet's own picture through an on-board camera, and the body seen in each pixel."""
        eye = (*pose.point(camera.x_m), camera.height_m)
        target = (*pose.point(camera.x_m + camera.height_m / math.tan(camera.pitch_rad)), 0)
        return self._picture(eye, target, camera.vertical_fov_rad, camera.width, camera.height)

    def ranges_m(self, pose: Pose, ranger: RangerSpec) -> Floats:
        """Give PyBullet's own ranges along the beams of an on-board sensor; `max_m` where nothing is hit."""
        cos, sin = math.cos(pose.heading_rad), math.sin(pose.heading_rad)
        turn, origin = np.array([[cos, sin, 0], [-sin, cos, 0]]), (pose.x_m, pose.y_m, ranger.height_m)
        starts = ranger.origins_m @ turn + origin
        ends = starts + ranger.max_m * ranger.directions @ turn
        hits = self.client.rayTestBatch(starts.tolist(), ends.tolist(), collisionFilterMask=_STATIC_BODIES)
        return np.array([hit[2] * ranger.max_m for hit in hits])

    def _picture(
        self, eye: tuple[float, ...], target: tuple[float, ...], fov_rad: float, width: int, height: int
    ) -> tuple[Image, NDArray[np.int32]]:
        near_m, far_m = 0.05 * eye[2], 40 * eye[2]
        _, _, rgba, _, bodies = self.client.getCameraImage(
            width,
            height,
            pybullet.computeViewMatrix(eye, target, (0, 0, 1)),
            pybullet.computeProjectionMatrixFOV(math.degrees(fov_rad), width / height, near_m, far_m),
            lightDirection=(-0.5, -0.3, 1),
            lightAmbientCoeff=0.62,
            lightDiffuseCoeff=0.45,
            lightSpecularCoeff=0,
            renderer=pybullet.ER_TINY_RENDERER,
        )
        # A PyBullet built without NumPy gives flat tuples.
        pixels = np.asarray(rgba, dtype=np.uint8).reshape(height, width, 4)[..., :3]
        return np.ascontiguousarray(pixels), np.asarray(bodies, np.int32).reshape(height, width)

    def _add_floor(self, plan: Plan) -> list[int]:
        """Lay the floor and the paving as textured sheets, and give the bodies of the paving."""
        with TemporaryDirectory() as folder, utf8_paths():
            tiles = []
            for kind, texture in enumerate(textures(plan.colours)):
                path = Path(folder, f"{kind}.png")
                path.write_bytes(cv2.imencode(".png", texture[::-1, :, ::-1])[1].tobytes())
                tiles.append(self.client.loadTexture(str(path)))
        low, high = np.floor(np.array(plan.bounds).reshape(2, 2) / TILE_M + [[0], [1]]) * TILE_M
        floor = table(np.array([[*(low + high) / 2, *(high - low) / 2, 0, 0]]), [PLAIN])
        sheets = np.concatenate([floor, patches(plan)])
        bodies = []
        for sheet, corners in zip(sheets, box_corners(sheets), strict=True):
            kind, (u, v) = int(sheet[KIND]), 2 * sheet[2:4] / TILE_M
            look = self.client.createVisualShape(
                pybullet.GEOM_MESH,
                vertices=[[x, y, 0.001 * kind * self._robot.sweep_m] for x, y in corners],
                indices=[0, 1, 2, 0, 2, 3],
                uvs=[[u, v], [0, v], [0, 0], [u, 0]],
                normals=[[0, 0, 1]] * 4,
            )
            bodies.append(self.client.createMultiBody(0, -1, look, useMaximalCoordinates=True))
            self.client.changeVisualShape(bodies[-1], -1, rgbaColor=(1, 1, 1, 1), textureUniqueId=tiles[kind])
        return bodies[1:]

    def _add_solid(self, solid: list[float]) -> int:
        _, _, half_length, half_width, _, height, is_round, kind, _ = solid
        colour = (*COLOURS[int(kind)] / 255, 1)
        if is_round:
            shape = {"shapeType": pybullet.GEOM_CYLINDER, "radius": half_length, "length": height}
        else:
            shape = {"shapeType": pybullet.GEOM_BOX, "halfExtents": (half_length, half_width, height / 2)}
        options: dict[str, object] = {"useMaximalCoordinates": True}
        if kind == PERSON:
            shape |= {"length": 0.85 * height, "visualFramePosition": (0, 0, -0.075 * height)}
            options = self._head(height)
        look = self.client.createVisualShape(**shape, rgbaColor=colour)
        solid_shape = collision_shape(self.client, solid)
        return int(self.client.createMultiBody(0, solid_shape, look, *placement(solid), **options))

    def _head(self, height_m: float) -> dict[str, object]:
        """Give the arguments that add a head to a person, as a fixed link."""
        look = self.client.createVisualShape(pybullet.GEOM_SPHERE, radius=0.075 * height_m, rgbaColor=_SKIN)
        return {
            "linkMasses": [0],
            "linkCollisionShapeIndices": [-1],
            "linkVisualShapeIndices": [look],
            "linkPositions": [(0, 0, 0.425 * height_m)],
            "linkOrientations": [(0, 0, 0, 1)],
            "linkInertialFramePositions": [(0, 0, 0)],
            "linkInertialFrameOrientations": [(0, 0, 0, 1)],
            "linkParentIndices": [0],
            "linkJointTypes": [pybullet.JOINT_FIXED],
            "linkJointAxis": [(0, 0, 1)],
        }
