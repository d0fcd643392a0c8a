"""What makes a soak fail."""

import time
from collections.abc import Callable, Mapping, Sequence
from statistics import median
from typing import NamedTuple

# gRPC starts a timer thread when it wants one, and the log's files come and go.
THREAD_SLACK = 2
DESCRIPTOR_SLACK = 2
PATIENCE_SECONDS = 60


class Failure(Exception):
    """The daemon has broken a promise."""


class Usage(NamedTuple):
    memory_mib: float
    threads: int
    descriptors: int

    def __str__(self) -> str:
        return f"{self.memory_mib:.1f} MiB, {self.threads} threads, {self.descriptors} descriptors"


def require(condition: bool, complaint: str) -> None:
    if not condition:
        raise Failure(complaint)


def eventually(check: Callable[[], None]) -> None:
    """Repeats a check until it passes, or lets its last failure through."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        try:
            return check()
        except Failure:
            time.sleep(0.1)
    check()


def quarters(samples: Sequence[Usage]) -> list[Usage]:
    """The median of each quarter of a run, which a passing backup or checkpoint does not move."""
    parts = [samples[len(samples) * n // 4:len(samples) * (n + 1) // 4] for n in range(4)]
    return [
        Usage(
            median(sample.memory_mib for sample in part),
            round(median(sample.threads for sample in part)),
            round(median(sample.descriptors for sample in part)),
        )
        for part in parts
    ]


def require_level_memory(samples: Sequence[Usage], allowed_mib: float) -> None:
    """The first quarter is left out, because buffers and the allocator's arenas fill in it."""
    _, second, _, last = quarters(samples)
    growth = last.memory_mib - second.memory_mib
    require(growth <= allowed_mib, f"memory grew by {growth:.1f} MiB after the second quarter")


def require_released(before: Usage, after: Usage) -> None:
    require(
        after.threads <= before.threads + THREAD_SLACK,
        f"threads rose from {before.threads} to {after.threads}",
    )
    require(
        after.descriptors <= before.descriptors + DESCRIPTOR_SLACK,
        f"descriptors rose from {before.descriptors} to {after.descriptors}",
    )


def require_same_records(
    where: str, found: Mapping[int, bytes], answered: Mapping[int, bytes]
) -> None:
    wrong = sorted(key for key in {*found, *answered} if found.get(key) != answered.get(key))
    require(not wrong, f"{where}: {len(wrong)} keys differ from the answered writes: {wrong[:5]}")
