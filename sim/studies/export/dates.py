"""Each participant's shift of dates, in a file beside the data set and never in it."""

import secrets
from collections.abc import Collection
from datetime import date, datetime, timedelta
from pathlib import Path

from pydantic import BaseModel, TypeAdapter, ValidationError

from hardware._common.atomic import replacing
from hardware._common.errors import InputError
from hardware._common.wording import setting

# BIDS marks a shifted date by a year up to 1925, and FIF holds none before 1902.
_EARLIEST, _SPAN_DAYS = date(1905, 1, 1), 3650
UNSHIFTED = "none"


class Shift(BaseModel, frozen=True):
    """`id` is random. The data set holds it, so that another data set's shift is never taken for its own."""

    days: int
    id: str


_SHIFTS = TypeAdapter(dict[str, Shift])


class DateShifts:
    """A participant's first date becomes a random one, which so tells nothing of the true date."""

    def __init__(self, root: Path, *, true_dates: bool) -> None:
        root = root.resolve()
        self.path = root.parent / f"{root.name}.date-shifts.json"
        self._true_dates = true_dates
        self._is_changed = False
        try:
            self._shifts = _SHIFTS.validate_json(self.path.read_bytes())
        except FileNotFoundError:
            self._shifts = {}
        except (OSError, ValidationError) as error:
            raise InputError(f"{self.path} cannot be read, or is damaged. Restore it.") from error

    def of(self, participant: str, started: datetime, used: Collection[str]) -> Shift:
        """Give the shift. `used` are the ids of those with which the participant was exported before."""
        if used and self._true_dates != (UNSHIFTED in used):
            dates, remedy = ("shifted", "Leave out") if self._true_dates else ("true", "Give")
            raise InputError(
                f"the data set has {participant}'s {dates} dates. {remedy} {setting('true_dates')}, or "
                f"choose another {setting('bids')}."
            )
        if self._true_dates:
            return Shift(days=0, id=UNSHIFTED)
        shift = self._shifts.get(participant)
        if used and (shift is None or shift.id not in used):
            raise InputError(
                f"{self.path} is missing, or lacks the shift of {participant}'s earlier sessions, so the "
                "intervals between sessions would be wrong.\nPut the file of the earlier export there, or "
                f"export all sessions to a new {setting('bids')}."
            )
        if shift is None:
            first = _EARLIEST + timedelta(secrets.randbelow(_SPAN_DAYS))
            shift = Shift(days=(started.date() - first).days, id=secrets.token_hex(8))
            self._shifts[participant] = shift
            self._is_changed = True
        return shift

    def save(self) -> None:
        if self._is_changed:
            with replacing(self.path) as scratch:
                scratch.touch(mode=0o600)
                scratch.write_bytes(_SHIFTS.dump_json(self._shifts, indent=1))
