"""Keeps a daemon busy on loopback, and fails if it leaks, is damaged or loses a write."""

import argparse
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import grpc
from keyleaf.v1.admin_service_pb2 import CheckRequest, CreateIndexRequest
from keyleaf.v1.index_service_pb2 import RangeSearchRequest

import verdict
from connection import TIMEOUT, Connection, insertions
from daemon import CACHE_MIB, Daemon
from deserter import ABANDONED, BALLAST
from traffic import Traffic
from verdict import Usage, require
from worker import INDEXES, Worker

Records = dict[str, dict[int, bytes]]  # By index, then by key.

SAMPLES = 120
HELD = ["requests_in_progress", "streams_in_progress", "reply_bytes", "queued_writes", "snapshots"]


def absolute(text: str) -> Path:
    return Path(text).absolute()


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "scripts/soak", description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--keyleafd", type=absolute, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--seconds", type=positive, default=600, help="length of the run")
    parser.add_argument("--connections", type=positive, default=200, help="steady clients")
    parser.add_argument("--rate", type=positive, default=250, help="their steps a second, in all")
    parser.add_argument("--growth", type=positive, default=8, help="MiB that memory may grow by")
    return parser.parse_args()


def create_indexes(address: str) -> Records:
    """Returns what the indexes hold: nothing, but for a ballast that fills the cache."""
    ballast = {key: key.to_bytes(8, "big") * 128 for key in range(CACHE_MIB * 1024)}
    batches = [range(start, start + 256) for start in range(0, len(ballast), 256)]
    requests = (insertions(BALLAST, keys, [ballast[key] for key in keys]) for keys in batches)
    names = [*INDEXES, BALLAST, ABANDONED]
    with Connection(address) as connection:
        for name in names:
            request = CreateIndexRequest(index=name, options=INDEXES.get(name))
            connection.admin.CreateIndex(request, TIMEOUT)
        list(connection.records.Pipeline(requests, TIMEOUT))
    return {name: ballast if name == BALLAST else {} for name in names}


def run_traffic(daemon: Daemon, arguments: argparse.Namespace, answered: Records) -> list[Usage]:
    """Adds the writes that were answered to `answered`, and returns the samples that it took."""
    samples: list[Usage] = []
    with ExitStack() as connections:
        workers = [
            Worker(number, connections.enter_context(Connection(daemon.address)))
            for number in range(arguments.connections)
        ]
        for worker in workers:
            worker.fill()
        with Traffic(daemon.address, workers, arguments.rate) as traffic:
            while len(samples) < SAMPLES and not traffic.over.wait(arguments.seconds / SAMPLES):
                samples.append(daemon.usage())
    fewest = min(sample.descriptors for sample in samples)
    require(fewest > len(workers), f"{len(workers)} connections took only {fewest} descriptors")
    for worker in workers:
        answered[worker.index] |= worker.answered
    report("steps", sum((worker.steps for worker in workers), Counter[str]()))
    report("beside them", traffic.chores)
    print(f"answered writes: {sum(worker.writes for worker in workers)}")
    return samples


def report(title: str, counts: Counter[str]) -> None:
    print(f"{title}: " + ", ".join(f"{count} {name}" for name, count in counts.most_common()))


def require_idle(daemon: Daemon, before: Usage) -> None:
    verdict.require_released(before, daemon.usage())
    metrics = daemon.metrics()
    held = {name: metrics[name] for name in HELD if metrics[name] != 0}
    require(not held, f"with no client left, the daemon still holds {held}")


def require_intact(daemon: Daemon, answered: Records) -> None:
    with Connection(daemon.address) as connection:
        for index, records in answered.items():
            found = connection.scan(RangeSearchRequest(index=index, any_order=True))
            verdict.require_same_records(index, found, records)
        problems = connection.admin.Check(CheckRequest(all=True), TIMEOUT).problems
    require(not problems, f"check found damage: {problems}")


def soak(arguments: argparse.Namespace, directory: Path) -> None:
    with Daemon(arguments.keyleafd, directory) as daemon:
        answered = create_indexes(daemon.address)
        before = daemon.usage()
        print(f"before: {before}", flush=True)
        samples = run_traffic(daemon, arguments, answered)
        for number, usage in enumerate(verdict.quarters(samples), start=1):
            print(f"quarter {number}: {usage}")
        verdict.eventually(lambda: require_idle(daemon, before))
        print(f"after: {daemon.usage()}; {daemon.metrics()['checkpoints_total']:.0f} checkpoints")
        require_intact(daemon, answered)
    with Daemon(arguments.keyleafd, directory) as restarted:
        require_intact(restarted, answered)
        restarted.stop()
    offline = subprocess.run([arguments.keyleafd, "check", "--data-dir", directory / "data"])
    require(offline.returncode == 0, "the offline check failed")
    verdict.require_level_memory(samples, arguments.growth)


def main() -> int:
    arguments = parse_arguments()
    try:
        with tempfile.TemporaryDirectory(prefix="keyleaf-soak-") as directory:
            soak(arguments, Path(directory))
    except (verdict.Failure, grpc.RpcError) as failure:
        print(f"SOAK -> FAILED: {failure}", file=sys.stderr)
        return 1
    print("SOAK -> OK")
    return 0


if __name__ == "__main__":
    sys.exit(main())
