"""The order in which a batch is priced: quick items first, found by trying each for a short time.

Round 0 allows an item a moment, round 1 its share of the time left, and round 2 all that it takes. An item
that is set aside starts again in the next round.
"""

import math
import time
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import solvers
from app.execution.chunks import Chunk, Progress
from app.execution.scheduling import QUICK_SECONDS

_CHUNKS_PER_LANE = 4
_SMALLEST_SHARE, _LARGEST_SHARE = 16, 256

#: The part of the time left that a round may lose on items that it sets aside.
_MOST_LOST = 0.25
#: A round moves to its next allowance once it has set aside this many more solves than it has finished.
_MISSES = 4
#: Round 0's allowances. They grow, since a batch of items that take 30 ms must not pay 20 ms more for each.
#: Where even the longest is too short, the shortest loses least.
_FIRST_ALLOWANCES = (QUICK_SECONDS, 0.08, 0.32, QUICK_SECONDS)
#: Likewise round 1 falls back to this, which still finds a quick item that met a garbage collection.
_SECOND_LOOK_SECONDS = 0.05


class Sizes(NamedTuple):
    """A chunk's tasks, and the CPU time after which it hands back what is finished."""

    smallest: int
    largest: int
    turn: float


class Assignment(NamedTuple):
    round: int
    keys: list[str]
    chunk: Chunk


def chunks_of(groups: Sequence[Sequence[str]], lanes: int, smallest: int, largest: int) -> deque[list[str]]:
    """Packs groups that share work into chunks. A group is cut only where it would leave lanes idle."""
    total = sum(map(len, groups))
    size = min(max(total // (_CHUNKS_PER_LANE * lanes), smallest), largest)
    share = min(max(math.ceil(total / lanes), _SMALLEST_SHARE), _LARGEST_SHARE)
    chunks: deque[list[str]] = deque()
    for group in groups:
        for start in range(0, len(group), share):
            if not chunks or len(chunks[-1]) >= size:
                chunks.append([])
            chunks[-1] += group[start : start + share]
    return chunks


class Rounds:
    """`groups` are the keys of tasks that share work. `deadline` is a time of `time.monotonic`."""

    def __init__(
        self,
        tasks: Mapping[str, solvers.PricingTask],
        groups: Sequence[Sequence[str]],
        lanes: int,
        sizes: Sizes,
        deadline: float,
    ) -> None:
        self._tasks, self._lanes, self._turn, self._deadline = tasks, lanes, sizes.turn, deadline
        chunks = chunks_of(groups, lanes, sizes.smallest, sizes.largest)
        self._queues: list[deque[list[str]]] = [chunks, deque(), deque()]
        self._unfinished = sum(map(len, groups))
        self._misses, self._steps = [0, 0, 0], [0, 0, 0]

    def __bool__(self) -> bool:
        return any(self._queues)

    def keys(self) -> list[str]:
        """Those that wait."""
        return [key for queue in self._queues for keys in queue for key in keys]

    def take(self) -> Assignment:
        number = next(number for number, queue in enumerate(self._queues) if queue)
        keys = self._queues[number].popleft()
        tasks = [self._tasks[key] for key in keys]
        chunk = Chunk(tasks, self._allowance(number), turn=0 if number else self._turn, is_slow=number > 0)
        return Assignment(number, keys, chunk)

    def settle(self, assignment: Assignment, progress: Progress) -> None:
        """Queues what a lane has not finished."""
        number, keys, _ = assignment
        self._unfinished -= len(progress.finished)
        for indices in progress.set_aside:
            shared = [keys[index] for index in indices]
            if number == 1 and len(shared) > 1:  # one slow item can hold up a solve that quick ones share
                self._queues[0].extend([key] for key in shared)
            else:
                self._queues[number + 1].append(shared)
        self._queues[number].extendleft([keys[index]] for index in progress.unshared)
        tried = set(progress.finished).union(progress.unshared, *progress.set_aside)
        if untried := [key for index, key in enumerate(keys) if index not in tried]:
            self._queues[number].appendleft(untried)
        misses = self._misses[number] + len(progress.set_aside) - len(progress.finished)
        self._steps[number] += misses >= _MISSES
        self._misses[number] = misses if 0 < misses < _MISSES else 0

    def _allowance(self, number: int) -> float:
        if number == 2:
            return math.inf
        time_left = self._deadline - time.monotonic()
        share = max(_MOST_LOST * time_left * self._lanes / self._unfinished, QUICK_SECONDS)
        if number == 1:
            return min(share, _SECOND_LOOK_SECONDS) if self._steps[1] else share
        return min(share, _FIRST_ALLOWANCES[min(self._steps[0], len(_FIRST_ALLOWANCES) - 1)])
