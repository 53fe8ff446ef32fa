"""`doctor --paving`: learn paving and floor from a picture, and show what the detector then finds."""

import math
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np
from PIL import Image as Pillow
from PIL import ImageOps

from agents.perception.paving import Paving, find_paving
from agents.perception.surfaces import features, learn_looks, paved, separation
from hardware._common.atomic import replacing
from hardware._common.errors import DeviceError, InputError
from hardware._common.text import check_file
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.robots import WHEELCHAIR
from hardware.contracts.sensing import CameraSpec, Frame, Image, PavingLooks
from hardware.rig import PavingTable, Rig
from sim.live.drivers import open_camera
from sim.studies.doctor.health import Finding

CAMERA = "camera"
_SETTLING_S = 2.0  # for the camera's exposure and white balance
_PLAUSIBLE_SHARE = (0.03, 0.7)
_MAX_BYTES = 100_000_000
_ZOOM, _CAPTION_PIXELS = 3, 26
_MARK, _LINE, _POINT = (0, 230, 120), (40, 110, 255), (255, 40, 40)


@dataclass(frozen=True, eq=False)
class _Seen:
    source: str
    frame: Frame
    mask: Image
    found: Paving

    @property
    def verdict(self) -> str:
        parts = {"a line": self.found.line_offset, "a decision point": self.found.decision_point}
        return " and ".join(name for name, part in parts.items() if part is not None) or "no line"


def check_paving(sources: Sequence[str], rig: Rig | None, spot: str | None, out: Path) -> Finding:
    """Learn from the first of `sources`, and draw in `out` what is found in each of them."""
    if out.suffix.lower() != ".png" or any(out.resolve() == Path(one).resolve() for one in sources):
        raise InputError(f"--out is {out}; it must be a .png file, and none of the pictures to be read.")
    at = _spot(spot) if spot else None
    camera = (rig and rig.robot_spec().camera) or WHEELCHAIR.camera
    assert camera is not None
    pictures = [_grab(rig) if one == CAMERA else _read(Path(one).expanduser()) for one in sources]
    frames = [_frame(pixels, camera) for pixels in pictures]
    try:
        looks = learn_looks([frames[0].pixels], at)
    except InputError as error:
        raise InputError(
            f"{sources[0]}: {error}\nLet the guide line run up the middle of the picture with floor to each "
            "side, or point at the paving with --paving-at X,Y."
        ) from None
    seen = [_look(source, frame, looks) for source, frame in zip(sources, frames, strict=True)]
    with replacing(out) as scratch:
        Pillow.fromarray(np.vstack([_panel(one) for one in seen])).save(scratch)
    table, has_line = PavingTable.of(looks), seen[0].found.line_offset is not None
    floors = ", ".join(floor.colour for floor in looks.floors)
    note = f"{looks.paving.colour} on {floors}; found {seen[0].verdict}."
    if not has_line:
        note += " A line must be 0.2 to 0.5 m wide, as the robot's [camera] would see it."
    # A photograph may be taken from anywhere, so the width of its line says little.
    plausible = sources[0] != CAMERA and _PLAUSIBLE_SHARE[0] < seen[0].mask.mean() < _PLAUSIBLE_SHARE[1]
    ok = has_line or bool(plausible)
    pictured = [
        {
            "source": one.source,
            "paved_share": float(one.mask.mean()),
            "line_offset": one.found.line_offset,
            "decision_point": one.found.decision_point,
        }
        for one in seen
    ]
    figures = {"paving": table.model_dump(mode="json"), "separation": separation(looks), "pictures": pictured}
    return Finding("paving", ok, f"{note} See {out}.", figures | {"out": str(out), "rig_line": _toml(table)})


def _spot(text: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        x = y = math.nan
    if not (0 <= x <= 1 and 0 <= y <= 1):
        raise InputError(
            f'--paving-at is "{text}"; it must be two shares from 0 to 1, of the width and the height from '
            "the picture's top left, as in 0.3,0.8."
        )
    return x, y


def _grab(rig: Rig | None) -> Image:
    if not (rig and rig.camera and (robot := rig.robot_spec()).camera):
        raise InputError(
            "--paving camera needs --rig, with a [camera] and a robot that has one. Or give a picture's path."
        )
    with closing(open_camera(rig, robot)) as camera:
        frames: list[Frame] = []
        for _ in range(round(_SETTLING_S / PERIOD_S)):
            time.sleep(PERIOD_S)
            frames += filter(None, [camera.read()])
    if not frames:
        raise DeviceError(f"the camera gave no picture in {_SETTLING_S:g} s. Check its cable.")
    return np.asarray(frames[-1].pixels)


def _read(path: Path) -> Image:
    check_file(path, max_bytes=_MAX_BYTES)
    try:
        with Pillow.open(path) as picture:
            upright = ImageOps.exif_transpose(picture)
            if upright.mode.startswith("I;16"):
                upright = Pillow.fromarray((np.asarray(upright) >> 8).astype(np.uint8))
            return np.asarray(upright.convert("RGB"))
    except (OSError, ValueError, SyntaxError, Pillow.DecompressionBombError):
        raise InputError(f"{path} cannot be read as a picture. Give a PNG or a JPEG.") from None


def _frame(pixels: Image, camera: CameraSpec) -> Frame:
    """Scale a picture to the camera's height. It keeps its shape, so that nothing in it is cut off."""
    width = round(camera.height * pixels.shape[1] / pixels.shape[0])
    width = min(max(width, camera.width // 4), 4 * camera.width)
    small = cv2.resize(pixels, (width, camera.height), interpolation=cv2.INTER_AREA)
    return Frame(np.asarray(small, np.uint8), replace(camera, width=width))


def _look(source: str, frame: Frame, looks: PavingLooks) -> _Seen:
    frame = Frame(frame.pixels, replace(frame.camera, paving=looks))
    return _Seen(source, frame, paved(features(frame.pixels), looks), find_paving(frame))


def _panel(seen: _Seen) -> Image:
    """Put the picture beside a copy with the paving tinted, a stroke to the line and a ring on a point."""
    camera, size = seen.frame.camera, (_ZOOM * 160, _ZOOM * 120)
    plain = cv2.resize(seen.frame.pixels, size)
    mask = cv2.resize(seen.mask, size, interpolation=cv2.INTER_NEAREST)[..., None]
    marked = np.where(mask, (plain + np.array(_MARK)) // 2, plain // 2).astype(np.uint8)
    if (offset := seen.found.line_offset) is not None:
        far_end = (round((1 - offset) / 2 * size[0]), 8)
        cv2.line(marked, (size[0] // 2, size[1]), far_end, _LINE, 4, cv2.LINE_AA)
    if (point := seen.found.decision_point) is not None:
        pixel = np.linalg.solve(camera.pixel_to_floor, [*point, 1])
        centre = (pixel[:2] / pixel[2] + 0.5) * size / (camera.width, camera.height)
        cv2.circle(marked, centre.round().astype(int).tolist(), 20, _POINT, 4, cv2.LINE_AA)
    caption = np.full((_CAPTION_PIXELS, 2 * size[0], 3), 255, np.uint8)
    for x, text in (
        (6, Path(seen.source).name),
        (size[0] + 6, f"{seen.mask.mean():.0%} paving, {seen.verdict}"),
    ):
        cv2.putText(caption, text[:48], (x, 18), cv2.FONT_HERSHEY_SIMPLEX, 0.5, (0, 0, 0), 1, cv2.LINE_AA)
    return np.vstack([caption, np.hstack([plain, marked])])


def _toml(table: PavingTable) -> str:
    floors = ", ".join(f'{{ colour = "{one.colour}", relief = {one.relief} }}' for one in table.floors)
    return f'paving = {{ colour = "{table.colour}", relief = {table.relief}, floors = [{floors}] }}'
