"""One TCP connection to the daemon, and the messages that all of the soak's clients build."""

from collections.abc import Sequence

import grpc
from keyleaf.v1 import admin_service_pb2_grpc, index_service_pb2_grpc
from keyleaf.v1.index_service_pb2 import ACTION_INSERT, Column, PipelineRequest, RangeSearchRequest

TIMEOUT = 120  # Seconds. It turns a hang into a failure, and measures nothing.


class Connection:
    def __init__(self, address: str) -> None:
        options = [
            ("grpc.use_local_subchannel_pool", 1),  # Or all channels would share one socket.
            ("grpc.enable_http_proxy", 0),
            ("grpc.http2.bdp_probe", 0),  # Keeps the window small, so an unread stream stalls.
        ]
        self._channel = grpc.insecure_channel(address, options)
        self.records = index_service_pb2_grpc.IndexServiceStub(self._channel)
        self.admin = admin_service_pb2_grpc.AdminServiceStub(self._channel)

    def __enter__(self) -> "Connection":
        return self

    def __exit__(self, *_: object) -> None:
        self._channel.close()

    def scan(self, request: RangeSearchRequest) -> dict[int, bytes]:
        chunks = self.records.RangeSearch(request, TIMEOUT)
        return {entry.key.integer: entry.value.data for chunk in chunks for entry in chunk.entries}


def column(values: Sequence[bytes]) -> Column:
    return Column(sizes=[len(value) for value in values], data=b"".join(values))


def insertions(index: str, keys: Sequence[int], values: Sequence[bytes]) -> PipelineRequest:
    return PipelineRequest(
        index=index, actions=[ACTION_INSERT] * len(keys), integer_keys=keys, values=column(values)
    )
