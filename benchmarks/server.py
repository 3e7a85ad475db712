"""The service in a process of its own, on loopback, as `drawdown-pricer serve` starts it."""

import http.client
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import psutil

ROOT = Path(__file__).parents[1]
HOST = "127.0.0.1"
_START_SECONDS = 600


@dataclass(frozen=True)
class Server:
    process: subprocess.Popen[bytes]
    port: int

    @property
    def url(self) -> str:
        return f"http://{HOST}:{self.port}"

    def connect(self, timeout: float = 120) -> http.client.HTTPConnection:
        return http.client.HTTPConnection(HOST, self.port, timeout=timeout)

    def processes(self) -> list[psutil.Process]:
        """The server, then its solver processes."""
        main = psutil.Process(self.process.pid)
        return [main, *main.children()]

    def megabytes(self) -> float:
        """The resident memory of all its processes. On Linux, the libraries that they share count once."""
        main, *children = (process.memory_info() for process in self.processes())
        return (main.rss + sum(child.rss - getattr(child, "shared", 0) for child in children)) / 2**20


def exchange(
    connection: http.client.HTTPConnection,
    path: str,
    body: bytes | None = None,
    headers: Mapping[str, str] | None = None,
) -> tuple[int, bytes]:
    """A GET, or with a body a POST. Returns the status and the answer."""
    connection.request("GET" if body is None else "POST", path, body, headers or {})
    response = connection.getresponse()
    return response.status, response.read()


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


@contextmanager
def running_server(
    log: IO[bytes] | int = subprocess.DEVNULL,
    module: Sequence[str] = ("app.cli", "serve"),
    **settings: object,
) -> Iterator[Server]:
    """A server that is ready to price. It has the given `settings`, and none from the environment."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("DRAWDOWN_")}
    environment |= {f"DRAWDOWN_{name.upper()}": str(value) for name, value in settings.items()}
    port = free_port()
    command = [sys.executable, "-m", *module, "--host", HOST, "--port", str(port)]
    with subprocess.Popen(command, cwd=ROOT, env=environment, stderr=log) as process:
        try:
            server = Server(process, port)
            _await_readiness(server)
            yield server
        finally:
            process.kill()


def _await_readiness(server: Server) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while server.process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), closing(server.connect()) as connection:
            if exchange(connection, "/readyz")[0] == 200:
                return
        time.sleep(0.05)
    raise RuntimeError("The server did not get ready. Run `drawdown-pricer serve` to see why.")
