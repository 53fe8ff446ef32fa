import copy
import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.random import SeedSequence

from hardware.contracts.motion import Pose, Twist
from hardware.contracts.robots import WHEELCHAIR
from worlds.full_model import FullModel
from worlds.geometry.solids import walking_solids
from worlds.sensors import laser

# Nothing is level or square here, and the mat lies under the laser's plane.
YARD = """
walls = [{points = [[0, 0], [7, 1], [6, 6], [-1, 5]], closed = true}]
furniture = [
    {at = [2, 3.6], size_m = [1.2, 0.5], heading_deg = 35, height_m = 0.45},
    {at = [4.4, 1.9], size_m = [0.4, 0.7], heading_deg = -70, height_m = 1.5},
    {at = [4.5, 4.2], radius_m = 0.3, height_m = 0.4},
    {at = [1.5, 1.2], size_m = [0.5, 0.5], height_m = 0.1},
]
people = [{path = [[3.2, 1.2], [3.3, 4.8]]}]
places.start = {at = [1, 2]}
paving = {guide_lines = [[[0.5, 2], [3, 2.5], [5.5, 3.5]]], decision_points = [[3, 2.5], [1, 4]]}
"""


def views(plan, scene_at, count):
    """Put the scene and PyBullet's full copy of it in the same random, free poses."""
    rng, (xmin, ymin, xmax, ymax) = np.random.default_rng(5), plan.bounds
    scene, model = scene_at(plan, Pose(-50, 0, 0)), FullModel(plan, WHEELCHAIR, Pose(-50, 0, 0))
    people = walking_solids(plan.walkers)
    while count:
        pose = Pose(*rng.uniform([xmin, ymin, -math.pi], [xmax, ymax, math.pi]))
        if plan.clearance_m(pose.x_m, pose.y_m) > WHEELCHAIR.sweep_m:
            count -= 1
            scene.reset(pose, SeedSequence(0))
            people[:, :2] = scene.moment().people[:, :2]
            model.move_people(people)
            yield scene, model


def overlap(ours, theirs):
    return np.sum(np.logical_and(ours, theirs)) / np.sum(np.logical_or(ours, theirs))


@pytest.mark.parametrize("name", ["corridor", "yard"])
def test_scan_agrees_with_pybullet_rays(name, corridor, world, scene_at):
    errors_m = [
        scene.ranger.true_hits()[0] - model.ranges_m(scene.pose, WHEELCHAIR.ranger)
        for scene, model in views(corridor if name == "corridor" else world(YARD), scene_at, 60)
    ]
    # PyBullet rounds edges by its collision margin, so a few rays pass on the other side of one.
    assert np.mean(np.abs(errors_m) < 0.005) > 0.995


def test_laser_noise_grows_with_range_and_has_no_bias(corridor, scene_at):
    scene, errors_m = scene_at(replace(corridor, walkers=()), Pose(2, 1, 0)), []
    for _ in range(200):
        scene.step()
        raw, true_m = scene.ranger.read_millimetres(), scene.ranger.true_hits()[0]
        errors_m.append(np.where(raw < 20, np.nan, raw / 1000 - true_m))
    errors_m = np.array(errors_m)
    near, far = true_m < 0.35, (true_m > 1) & (true_m < 5)
    assert np.nanstd(errors_m[:, near]) == pytest.approx(0.0035, rel=0.05)
    assert np.nanstd(errors_m[:, far] / true_m[far]) == pytest.approx(0.01, rel=0.05)
    assert abs(np.nanmean(errors_m[:, near | far])) < 2e-4


def test_error_codes_come_where_they_should_and_are_never_obstacles(corridor, scene_at):
    scene, raws = scene_at(replace(corridor, walkers=()), Pose(0.5, 0.95, 0)), []
    for _ in range(200):
        scene.step()
        raws.append(scene.ranger.read_millimetres())
        expected_m = np.where(raws[-1] < 20, WHEELCHAIR.ranger.max_m, raws[-1] / 1000)
        np.testing.assert_allclose(scene.ranger.read().ranges_m, expected_m)
    raws, (true_m, facing) = np.array(raws), scene.ranger.true_hits()
    assert set(raws[-1, true_m >= 5.6]) == {laser.NO_ECHO}
    assert (raws[:, facing < 0.12] == laser.WEAK_ECHO).mean() > 0.3
    square_on = raws[:, (facing > 0.2) & (true_m < 2.5)]
    assert set(square_on[square_on < 20]) == {laser.UNEQUAL_WAVES}
    assert (square_on < 20).mean() == pytest.approx(laser.DROPOUT_RATE, rel=0.25)


def test_camera_agrees_with_pybullet_picture(world, scene_at):
    plan, paved, hidden = world(YARD), [], []
    bare = scene_at(
        replace(plan, boxes=plan.boxes[:0], n_walls=0, cylinders=plan.cylinders[:0], walkers=()), Pose()
    )
    for scene, model in views(plan, scene_at, 60):
        ours = scene.camera.read().pixels.astype(float)
        _, bodies = model.camera_view(scene.pose, WHEELCHAIR.camera)
        yellow = (ours[..., 1] > 2.2 * ours[..., 2]) & (ours[..., 1] > 0.6 * ours[..., 0])
        paved.append((yellow, np.isin(bodies, model.paving)))
        # The same light and noise on an empty floor differ just where something hides it.
        bare.reset(scene.pose, SeedSequence(0))
        covered = (ours != bare.camera.read().pixels).any(axis=2)
        hidden.append((covered, np.isin(bodies, model.solids + model.people)))
    assert overlap(*zip(*paved, strict=True)) > 0.95
    assert overlap(*zip(*hidden, strict=True)) > 0.95


def test_person_hides_the_paving_as_in_pybullet(corridor, scene_at):
    walker = replace(corridor.walkers[0], path=np.array([[4.4, 0.1], [4.41, 0.1]]))
    plan, pose = replace(corridor, walkers=(walker,)), Pose(3.1, 0, 0)
    with_person, without = (scene_at(p, pose).camera.read().pixels for p in (plan, replace(plan, walkers=())))
    model = FullModel(plan, WHEELCHAIR, pose)
    _, bodies = model.camera_view(pose, WHEELCHAIR.camera)
    assert overlap((with_person != without).any(axis=2), bodies == model.people[0]) > 0.9


def test_camera_gives_a_fresh_frame_every_other_period(corridor, scene_at):
    scene, frames = scene_at(corridor, Pose(2, 0, 0)), []
    for _ in range(5):
        frames.append(scene.camera.read())
        assert scene.camera.read() is None
        scene.step()
    assert [frame is not None for frame in frames] == [True, False, True, False, True]
    assert np.std(frames[0].pixels - frames[2].pixels.astype(float)) == pytest.approx(4 * 2**0.5, rel=0.1)
    assert scene_at(corridor, Pose(2, 0, 0), camera=False).camera is None


def test_light_changes_with_time_and_with_place(corridor, scene_at):
    scene, over_time = scene_at(corridor, Pose(-50, 0, 0)), []
    for step in range(480):
        if step % 40 == 0:
            over_time.append(scene.camera.read().pixels.mean(axis=(0, 1)))
        scene.step()
    over_place = []
    for x_m in range(12):
        scene.reset(Pose(-50 - 1.8 * x_m, 0, 0), SeedSequence(0))
        over_place.append(scene.camera.read().pixels.mean(axis=(0, 1)))
    for red, green, blue in (np.transpose(over_time), np.transpose(over_place)):
        assert green.max() > 1.1 * green.min()
        assert np.ptp(red / blue) > 0.03


def test_a_picture_is_the_same_whenever_it_is_first_looked_at(corridor, scene_at):
    def frames(look):
        scene, taken = scene_at(corridor, Pose(2, 0, 0)), []
        scene.drive.command(Twist(0.5, 0.2))
        for _ in range(20):
            scene.step()
            if frame := scene.camera.read():
                taken.append(look(frame))
        scene.reset(Pose(), SeedSequence(1))
        return taken

    late = [frame.pixels for frame in reversed(frames(lambda frame: frame))]
    assert np.array_equal(late[::-1], frames(lambda frame: frame.pixels))
    assert np.array_equal(late[::-1], [one.pixels for one in frames(copy.deepcopy)])
