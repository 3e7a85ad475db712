"""How many steps each segment takes, and of what order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.models.term_structure import Segment

#: The stages of a step, and an L-stable γ for them that damps stiff modes soonest.
_ROUGH, _FINE = (6, 0.2), (8, 0.17)
#: By level: the steps in a segment that starts today, and in one that runs from one dividend to the next.
_FROM_TODAY, _BETWEEN_DIVIDENDS = (4, 5, 5, 6, 8, 12, 18, 27), (2, 3, 3, 3, 4, 6, 9, 14)
LEVELS = len(_FROM_TODAY)
#: Of a stage's iterations, as a share of the tolerance.
_ITERATIONS = 1e-3


@dataclass(frozen=True)
class Stepping:
    """`accuracy` is that of a stage's iterations."""

    stages: int
    gamma: float
    steps: tuple[int, ...]
    accuracy: float

    @classmethod
    def at(cls, level: int, segments: Sequence[Segment], multiple: float, tolerance: float) -> "Stepping":
        """A step errs in modes as fast as itself, and time damps those, unless a dividend mixes them first.

        So a segment's steps go by its share of the time since today, and of that between dividends. From
        level 2 each level changes every segment's steps, or else their error would not show. So does every
        level where a segment starts from a jump in the value, at maturity or at a dividend.
        """
        starts, ends = np.array([(segment.start, segment.end) for segment in segments]).T
        marks = np.array([0.0, *(segment.end for segment in segments if segment.drop), ends[-1]])
        windows = np.diff(marks)[marks.searchsorted(ends) - 1]
        paces = np.maximum(multiple * _FROM_TODAY[level] / ends, _BETWEEN_DIVIDENDS[level] / windows)
        fewest = np.where(np.isin(ends, marks), 1 + min(level, 2), 1)
        steps = np.maximum(np.ceil(paces * (ends - starts) - 1e-6), fewest) + max(level - 2, 0)
        return cls(
            *(_ROUGH if level < 2 else _FINE),
            tuple(steps.astype(int).tolist()),
            max(_ITERATIONS * min(tolerance, 1e-4) / 4**level, 1e-14),
        )
