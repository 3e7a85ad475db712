"""`drawdown-pricer serve` as a real process."""

import json
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from app.cli import main
from benchmarks.server import ROOT, running_server
from tests.app.support import PATIENCE_SECONDS, PRICE, REQUEST, changed


def test_sigterm_finishes_what_is_in_flight_and_logs_hold_no_key(tmp_path):
    batch = {"requests": [changed({"model.sigma": 0.3 + index / 1e4}) for index in range(2000)]}
    log = tmp_path / "log"
    with (
        log.open("wb") as stream,
        running_server(stream, api_keys="s3cret", cores=2) as server,
        httpx.Client(base_url=server.url, timeout=PATIENCE_SECONDS, trust_env=False) as client,
        ThreadPoolExecutor() as pool,
    ):
        client.post("/v1/price?api_key=s3cret", json=REQUEST, headers={"X-Request-ID": "by-query"})
        client.get("/v1/a%0Ab?api_key=s3cret-mistyped", headers={"X-Request-ID": "refused"})
        answer = pool.submit(client.post, "/v1/batch", json=batch, headers={"X-API-Key": "s3cret"})
        while "drawdown_chunks_in_flight 0.0" in client.get("/metrics").text:
            assert not answer.done()
            time.sleep(0.005)
        solver_processes = server.processes()[1:]
        server.process.terminate()
        results = answer.result().json()["results"]
        assert server.process.wait(PATIENCE_SECONDS) == 0
        assert not any(process.is_running() for process in solver_processes)
    assert len(results) == 2000 and all(result["converged"] for result in results)
    assert results[0]["price"] == pytest.approx(PRICE, abs=1e-5)

    assert "s3cret" not in log.read_text()
    lines = {line.get("request_id"): line for line in map(json.loads, log.read_text().splitlines())}
    assert (lines["by-query"]["path"], lines["by-query"]["status"]) == ("/v1/price", 200)
    assert (lines["refused"]["path"], lines["refused"]["status"]) == ("/v1/a\nb", 401)


def test_solver_process_ends_with_its_server():
    ours, theirs = socket.socketpair()
    command = [sys.executable, "-m", "app.execution.solver_process", "info", str(theirs.fileno())]
    with theirs, subprocess.Popen(command, cwd=ROOT, pass_fds=[theirs.fileno()]) as process:
        ours.close()
        assert process.wait(PATIENCE_SECONDS) == 0


@pytest.mark.parametrize(
    ("name", "value"),
    [("CORES", "0"), ("REDIS_URL", "host:6379?password=s3cret"), ("REDIS_URL", "redis://me:s3cret")],
)
def test_bad_setting_is_named_and_not_repeated(monkeypatch, capsys, name, value):
    monkeypatch.setenv(f"DRAWDOWN_{name}", value)
    assert main(["serve"]) == 2
    message = capsys.readouterr().err
    assert message.startswith(f"DRAWDOWN_{name}: ") and "s3cret" not in message
