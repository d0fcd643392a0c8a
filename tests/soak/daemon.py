"""The daemon under test, and what can be measured of it from outside."""

import os
import signal
import socket
import subprocess
from pathlib import Path

from verdict import Usage, require

CACHE_MIB = 16  # Less than the data, so that pages are evicted throughout.


class Daemon:
    """A keyleafd on a free loopback port. Leaving its `with` block kills it, as a crash would."""

    def __init__(self, program: Path, directory: Path) -> None:
        self._metrics = directory / "metrics.sock"
        flags = [
            "--listen=127.0.0.1:0",
            f"--metrics-listen=unix:{self._metrics}",
            f"--data-dir={directory / 'data'}",
            f"--cache-size={CACHE_MIB}MiB",
            "--checkpoint-log-size=16MiB",
            "--log-level=warning",
            "--slow-request-ms=0",
        ]
        # No KEYLEAF_* variable of the caller's may change the settings.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("KEYLEAF_")}
        self._process = subprocess.Popen(
            [program, *flags], stdout=subprocess.PIPE, text=True, env=environment
        )
        assert self._process.stdout is not None
        announcement = self._process.stdout.readline()
        require(announcement.startswith("keyleafd listening on "), "the daemon did not start")
        self.address = announcement.split()[-1]

    def __enter__(self) -> "Daemon":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.communicate()

    def stop(self) -> None:
        self._process.send_signal(signal.SIGTERM)
        status = self._process.wait(timeout=120)
        require(status == 0, f"the daemon answered SIGTERM with status {status}")

    def usage(self) -> Usage:
        require(self._process.poll() is None, f"the daemon died: {self._process.returncode}")
        process = Path(f"/proc/{self._process.pid}")
        status = dict(line.split(":", 1) for line in (process / "status").read_text().splitlines())
        return Usage(
            memory_mib=int(status["VmRSS"].split()[0]) / 1024,
            threads=int(status["Threads"]),
            descriptors=len(os.listdir(process / "fd")),
        )

    def metrics(self) -> dict[str, float]:
        """The metrics that have no labels, without their prefix."""
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(60)
            connection.connect(str(self._metrics))
            connection.sendall(b"GET /metrics HTTP/1.1\r\nConnection: close\r\n\r\n")
            with connection.makefile() as response:
                rows = [row.split() for row in response if row.startswith("keyleaf_")]
        return {row[0].removeprefix("keyleaf_"): float(row[1]) for row in rows if "{" not in row[0]}
