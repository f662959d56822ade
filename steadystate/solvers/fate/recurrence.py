"""Whether events or a forcing go on for ever, from stretches of a course that each double the one before."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from steadystate.arrays import Mask, Vector
from steadystate.model.kinetic.graph import Node
from steadystate.model.limits import END_OF_TIME
from steadystate.solvers.dynamics.course import Happening
from steadystate.solvers.dynamics.stretch import Stretch
from steadystate.solvers.fate.outlook import Box, Outlook
from steadystate.solvers.fate.swings import lag_of

_OFTEN = 4  # Happenings in a stretch.
_LONGEST_SECTION = 400


class Spell(NamedTuple):
    """A stretch of the course, and the events and switches of time in it."""

    box: Box
    happenings: list[Happening]

    @property
    def pace(self) -> float:
        return len(self.happenings) / max(self.box.end - self.box.start, 1e-300)


class Period(NamedTuple):
    kind: object
    lag: int
    """How many happenings of that kind it has."""
    time: float


class Recurrence:
    def __init__(self, outlook: Outlook) -> None:
        self._outlook = outlook
        self.spells: list[Spell] = []
        """The last three."""

    def add(self, stretch: Stretch, happenings: list[Happening], parameters: Vector) -> None:
        """`parameters` are those that events assign, as they are at the end."""
        taken = np.array([parameters, *(happening.parameters for happening in happenings)])
        low = np.append(stretch.states.min(axis=0), taken.min(axis=0))
        high = np.append(stretch.states.max(axis=0), taken.max(axis=0))
        self.spells = [*self.spells[-2:], Spell(Box(stretch.times[0], stretch.times[-1], low, high), happenings)]

    @property
    def busy(self) -> bool:
        """Whether things have kept happening through the last stretches."""
        return len(self.spells) == 3 and all(
            len(happenings) >= _OFTEN and box.end - box.start > 1e-6 * box.end for box, happenings in self.spells[1:]
        )

    @property
    def keeps_pace(self) -> bool:
        return self.busy and self.spells[2].pace > 0.8 * self.spells[1].pace

    @property
    def events(self) -> list[str]:
        return list(dict.fromkeys(id_ for happening in self.spells[-1].happenings for id_ in happening.events))

    @property
    def idle(self) -> set[str]:
        """The events that keep firing to no effect, such as a dose of zero."""
        if not self.busy or any(happening.events for spell in self.spells[1:] for happening in spell.happenings):
            return set()
        idle = {id_ for happening in self.spells[-1].happenings for id_ in happening.idle}
        return set() if not idle or self.approaching(END_OF_TIME) else idle

    def approaching(self, until: float) -> set[Node]:
        """The formulas that have not switched lately, but will if time and every trend go on: a last dose, a count."""
        boxes = [spell.box for spell in self.spells]
        low, high = -_extended([-box.low for box in boxes]), _extended([box.high for box in boxes])
        ahead = Box(boxes[-1].start, until, low, high)
        # What switched in only one of the last two stretches may have done so for the last time.
        last, before = self._outlook.switching(boxes[-1]), self._outlook.switching(boxes[-2])
        return (self._outlook.switching(ahead) | last) - (last & before)

    def rising(self, size: int) -> Mask:
        """The variables whose peaks rise from stretch to stretch, and no more slowly as time goes on."""
        return np.isinf(_extended([spell.box.high[:size] for spell in self.spells]))

    def periods(self, swing: Vector, noise: Vector) -> Iterator[Period]:
        """Those after which the state repeats but for a smooth drift, shortest first. The rarest happening counts."""
        happenings = self.spells[-1].happenings
        counts = Counter(kind for happening in happenings for kind in happening.kinds)
        if not counts:
            return
        kind = min(counts, key=counts.__getitem__)
        section = [happening for happening in happenings if kind in happening.kinds][-_LONGEST_SECTION:]
        times, states, lag = np.array([at.time for at in section]), np.array([at.x for at in section]), 0
        while lag := lag_of(times, states, swing, noise, lag + 1):
            yield Period(kind, lag, float(times[-1] - times[-1 - lag]))


def _extended(peaks: list[Vector]) -> Vector:
    """Where three peaks in a row are heading, if they rise."""
    first, second = peaks[1] - peaks[0], peaks[2] - peaks[1]
    ratio = second / first
    rises = (first > 0) & (second > 1e-3 * np.abs(peaks[2]))
    return np.where(rises, np.where(ratio < 0.9, peaks[2] + second * ratio / (1 - ratio), np.inf), peaks[2])
