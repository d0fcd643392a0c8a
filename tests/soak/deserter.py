"""A client that starts every kind of long call and finishes none.

It is a process of its own, so that it can be frozen and killed without a chance to say goodbye.
"""

import signal
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator
from typing import TypeVar

from keyleaf.v1 import index_service_pb2 as rpc
from keyleaf.v1.admin_service_pb2 import BackupRequest

from connection import TIMEOUT, Connection, column
from verdict import require

BALLAST = "ballast"  # An index too large for a stream's buffers.
ABANDONED = "abandoned"  # Loaded again and again, and never committed.

Request = TypeVar("Request")


class Deserter:
    """One such process. It is in mid-call inside its `with` block, and killed at the end."""

    def __init__(self, address: str) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-B", __file__, address], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        assert self._process.stdout is not None
        require(self._process.stdout.readline() == b"ready\n", "a deserter's calls were refused")

    def freeze(self) -> None:
        """From now on it does not even answer pings."""
        self._process.send_signal(signal.SIGSTOP)

    def __enter__(self) -> "Deserter":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.communicate()


def never_ending(requests: Iterable[Request]) -> Iterator[Request]:
    yield from requests
    threading.Event().wait()


def desert(connection: Connection) -> None:
    records = connection.records
    load = rpc.BulkLoadRequest(
        index=ABANDONED, integer_keys=range(200), values=column([bytes(1000)] * 200)
    )
    searches = rpc.PipelineRequest(
        index=BALLAST, actions=[rpc.ACTION_SEARCH] * 200, integer_keys=range(200)
    )
    loading = records.BulkLoad.future(never_ending([load]))
    records.OpenSnapshot(rpc.OpenSnapshotRequest(idle_seconds=1), TIMEOUT)
    streams = [
        records.RangeSearch(rpc.RangeSearchRequest(index=BALLAST)),
        records.Pipeline(never_ending([searches] * 32)),
        connection.admin.Backup(BackupRequest()),
    ]
    for stream in streams:
        next(stream)
    if loading.done():
        raise loading.exception()
    print("ready", flush=True)
    sys.stdin.read()  # Ends only if the soak dies first.


if __name__ == "__main__":
    desert(Connection(sys.argv[1]))
