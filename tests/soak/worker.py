"""A well-behaved client. It alone writes its keys, so it knows what every answer must be."""

import random
from collections import Counter

from keyleaf.v1 import index_service_pb2 as rpc
from keyleaf.v1 import types_pb2 as types
from keyleaf.v1.types_pb2 import Key, KeyRange, Value

from connection import TIMEOUT, Connection, insertions
from verdict import require, require_same_records

INDEXES = {
    "bplus": types.IndexOptions(kind=types.INDEX_KIND_BPLUS),
    "heap": types.IndexOptions(storage=types.STORAGE_HEAP),
    "btree": types.IndexOptions(kind=types.INDEX_KIND_BTREE),
    "hash": types.IndexOptions(kind=types.INDEX_KIND_HASH),
}
KEYS_EACH = 128
BATCH_SIZE = 8


class Worker:
    def __init__(self, number: int, connection: Connection) -> None:
        self.index = list(INDEXES)[number % len(INDEXES)]
        self.answered: dict[int, bytes] = {}
        self.writes = 0
        self.steps: Counter[str] = Counter()
        self.random = random.Random(number)
        self._keys = range(number * KEYS_EACH, (number + 1) * KEYS_EACH)
        self._connection = connection
        self._records = connection.records
        self._mix = {self.search: 8, self.insert: 4, self.delete: 3, self.batch: 2}
        self._mix |= {self.pipeline: 1, self.snapshot: 1}
        if self.index != "hash":
            self._mix[self.range] = 1

    def step(self) -> None:
        [action] = self.random.choices(list(self._mix), list(self._mix.values()))
        action()
        self.steps[action.__name__] += 1

    def fill(self) -> None:
        """Starts at about the size that the mix sustains, so that growth can only be a leak."""
        self._pipe([self.random.sample(self._keys, KEYS_EACH * 3 // 4)])

    def search(self) -> None:
        key = self.random.choice(self._keys)
        self._search(key, self.answered.get(key))

    def insert(self) -> None:
        self._insert(self.random.choice(self._keys))

    def delete(self) -> None:
        key = self.random.choice(self._keys)
        request = rpc.DeleteRequest(index=self.index, key=Key(integer=key))
        self._note_delete(key, self._records.Delete(request, TIMEOUT))

    def batch(self) -> None:
        keys = self.random.sample(self._keys, BATCH_SIZE)
        inserts = [self._insertion(key) for key in keys[::2]]
        deletes = [rpc.DeleteRequest(index=self.index, key=Key(integer=key)) for key in keys[1::2]]
        operations = [rpc.Operation(insert=insert) for insert in inserts]
        operations += [rpc.Operation(remove=delete) for delete in deletes]
        answers = self._records.Batch(rpc.BatchRequest(operations=operations), TIMEOUT).answers
        for insert, answer in zip(inserts, answers[:len(inserts)], strict=True):
            self._note_insert(insert.key.integer, insert.value.data, answer.outcome)
        for delete, answer in zip(deletes, answers[len(inserts):], strict=True):
            self._note_delete(delete.key.integer, answer)

    def pipeline(self) -> None:
        self._pipe([self.random.choices(self._keys, k=BATCH_SIZE) for _ in range(3)])

    def range(self) -> None:
        start, end = sorted(self.random.sample(self._keys, 2))
        request = rpc.RangeSearchRequest(
            index=self.index, range=KeyRange(start=Key(integer=start), end=Key(integer=end))
        )
        expected = {key: value for key, value in self.answered.items() if start <= key <= end}
        require_same_records(f"a range of {self.index}", self._connection.scan(request), expected)

    def snapshot(self) -> None:
        key = self.random.choice(self._keys)
        old = self.answered.get(key)
        snapshot = self._records.OpenSnapshot(rpc.OpenSnapshotRequest(), TIMEOUT).snapshot_id
        self._insert(key)
        self._search(key, old, snapshot)
        self._records.CloseSnapshot(rpc.CloseSnapshotRequest(snapshot_id=snapshot), TIMEOUT)

    def _value(self) -> bytes:
        """Mostly small, but now and then larger than a page."""
        longest = 20_000 if self.random.random() < 0.02 else 600
        return self.random.randbytes(self.random.randint(0, longest))

    def _insertion(self, key: int) -> rpc.InsertRequest:
        value = Value(data=self._value())
        return rpc.InsertRequest(index=self.index, key=Key(integer=key), value=value)

    def _insert(self, key: int) -> None:
        request = self._insertion(key)
        self._note_insert(key, request.value.data, self._records.Insert(request, TIMEOUT).outcome)

    def _search(self, key: int, expected: bytes | None, snapshot: int = 0) -> None:
        request = rpc.SearchRequest(index=self.index, key=Key(integer=key), snapshot_id=snapshot)
        reply = self._records.Search(request, TIMEOUT)
        found = reply.value.data if reply.found else None
        require(found == expected, f"{self.index}: a search for {key} got a wrong answer")

    def _pipe(self, batches: list[list[int]]) -> None:
        values = [[self._value() for _ in keys] for keys in batches]
        requests = [insertions(self.index, *batch) for batch in zip(batches, values)]
        replies = self._records.Pipeline(iter(requests), TIMEOUT)
        for keys, sent, reply in zip(batches, values, replies, strict=True):
            for key, value, outcome in zip(keys, sent, reply.outcomes, strict=True):
                self._note_insert(key, value, outcome)

    def _note_insert(self, key: int, value: bytes, outcome: types.Outcome) -> None:
        expected = types.OUTCOME_REPLACED if key in self.answered else types.OUTCOME_INSERTED
        require(outcome == expected, f"{self.index}: inserting {key} had outcome {outcome}")
        self.answered[key] = value
        self.writes += 1

    def _note_delete(self, key: int, answer: rpc.Answer | rpc.DeleteResponse) -> None:
        removed = answer.value.data if answer.outcome == types.OUTCOME_DELETED else None
        expected = self.answered.pop(key, None)
        require(removed == expected, f"{self.index}: deleting {key} got a wrong answer")
        self.writes += 1
