"""Stores, finds, lists and removes a few tracks. docs/languages.md says how to run it."""

import os
import sys

import grpc
from keyleaf.v1 import index_service_pb2 as rpc
from keyleaf.v1.index_service_pb2_grpc import IndexServiceStub
from keyleaf.v1.types_pb2 import Key, KeyRange, Outcome, Value

TIMEOUT = 30  # Seconds. Without one, a call may wait for ever.
TRACKS = {300: "Low Tide", 450: "Thaw", 777: "Été"}


def play_with(index: IndexServiceStub) -> None:
    for number, title in TRACKS.items():
        insert = rpc.InsertRequest(key=Key(integer=number), value=Value(data=title.encode()))
        inserted: rpc.InsertResponse = index.Insert(insert, TIMEOUT)
        print("insert", number, Outcome.Name(inserted.outcome))

    # A missing key is an answer, not an error.
    for number in (777, 778):
        search = rpc.SearchRequest(key=Key(integer=number))
        reply: rpc.SearchResponse = index.Search(search, TIMEOUT)
        print("search", number, reply.value.data.decode() if reply.found else "is missing")

    # A range includes both ends, and arrives in chunks.
    span = KeyRange(start=Key(integer=300), end=Key(integer=450))
    chunk: rpc.RangeSearchResponse
    for chunk in index.RangeSearch(rpc.RangeSearchRequest(range=span), TIMEOUT):
        for entry in chunk.entries:
            print("range", entry.key.integer, entry.value.data.decode())

    removed: rpc.DeleteResponse = index.Delete(rpc.DeleteRequest(key=Key(integer=450)), TIMEOUT)
    print("delete", 450, removed.value.data.decode())


def main() -> None:
    address = os.environ.get("KEYLEAF_SERVER", "127.0.0.1:7411")
    with grpc.insecure_channel(address) as channel:
        try:
            play_with(IndexServiceStub(channel))
        except grpc.RpcError as error:
            sys.exit(f"{address}: {error.code().name}: {error.details()}")


if __name__ == "__main__":
    main()
