"""All that goes on during a soak, each activity on a thread of its own."""

import threading
import zlib
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from keyleaf.v1.admin_service_pb2 import BackupRequest

from connection import TIMEOUT, Connection
from deserter import Deserter
from verdict import require
from worker import Worker

CHORE_SECONDS = 15  # Between backups, and between deserters.
FREEZE_SECONDS = 150  # Long enough that the daemon hangs up by itself.


class Traffic:
    """Runs inside its `with` block, whose end raises the first failure of any activity."""

    def __init__(self, address: str, workers: list[Worker], steps_per_second: int) -> None:
        self.over = threading.Event()
        self.chores: Counter[str] = Counter()
        self._address = address
        pause = len(workers) / steps_per_second
        self._activities: list[Callable[[], None]] = [
            self._back_up,
            self._stall_and_vanish,
            self._freeze,
            *(partial(self._work, worker, pause) for worker in workers),
        ]
        self._threads = ThreadPoolExecutor(len(self._activities))
        self._outcomes: list[Future[None]] = []

    def __enter__(self) -> "Traffic":
        self._outcomes = [self._threads.submit(self._repeat, each) for each in self._activities]
        return self

    def __exit__(self, *_: object) -> None:
        self.over.set()
        self._threads.shutdown()
        for outcome in self._outcomes:
            outcome.result()

    def _repeat(self, activity: Callable[[], None]) -> None:
        try:
            activity()
            while not self.over.is_set():
                activity()
        finally:
            self.over.set()  # One failure ends the run.

    def _work(self, worker: Worker, mean_pause: float) -> None:
        worker.step()
        self.over.wait(worker.random.expovariate(1 / mean_pause))

    def _back_up(self) -> None:
        size = checksum = 0
        with Connection(self._address) as connection:
            for piece in connection.admin.Backup(BackupRequest(), TIMEOUT):
                size += len(piece.data)
                checksum = zlib.crc32(piece.data, checksum)
        summary = piece.summary
        require((size, checksum) == (summary.size_bytes, summary.crc32), "a backup is damaged")
        self.chores["backups"] += 1
        self.over.wait(CHORE_SECONDS)

    def _stall_and_vanish(self) -> None:
        """One client vanishes at once, and another after a while in which it reads nothing."""
        with Deserter(self._address):
            pass
        with Deserter(self._address):
            self.over.wait(CHORE_SECONDS)
        self.chores["vanished clients"] += 2

    def _freeze(self) -> None:
        with Deserter(self._address) as deserter:
            deserter.freeze()
            self.over.wait(FREEZE_SECONDS)
        self.chores["frozen clients"] += 1
