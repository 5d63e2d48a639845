"""What a benchmark reports, and the CPU time of a call in this process."""

import time
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeVar

T = TypeVar("T")


class Measurement(NamedTuple):
    """The cost of some work in varcli, and that of what it is set beside."""

    case: str
    other: str  # a peer, or the same work at another size; empty if there is neither
    ours: float
    theirs: float | None
    result: str  # what was reached at that cost
    sound: bool = True  # False: the result is wrong, at whatever speed
    unit: Literal["cpu", "wall", "MB"] = "cpu"  # the first two in seconds


def timed(work: Callable[[], T], best_of: int = 1) -> tuple[float, T]:
    """The least CPU seconds that a call took, and the last call's result."""
    times = []
    for _ in range(best_of):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result
