"""The installed package, used from projects that have an `app` or a `solvers` of their own."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import httpx
import pytest

import drawdown_pricer
import solvers
from app.cli import main
from benchmarks.server import HOST, free_port
from tests.app.support import PATIENCE_SECONDS, PRICE, REQUEST, scaled
from tests.support import ROOT

THEIRS = "OWNER = 'user'\n"
PACKAGES = ("app/__init__.py", "app/main.py", "solvers/__init__.py", "solvers/inputs.py")
PRICING = """
import drawdown_pricer as dp
contract = dp.DrawdownInsurance(drawdown=0.25, maturity=1)
print(dp.price(dp.Market(100, 0.05, 0.02), dp.BlackScholes(0.3), contract).price, dp.SOLVER_VERSION)
"""


def written(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(THEIRS)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git_url"])
def test_it_prices_beside_the_users_packages_and_leaves_them_whole(source, request, tmp_path, capsys):
    environment = request.getfixturevalue("new_environment")()
    written(environment.packages, PACKAGES)
    before = {path: path.read_bytes() for path in environment.packages.rglob("*") if path.is_file()}
    environment.install(request.getfixturevalue(source))
    project = written(tmp_path, PACKAGES)

    check = "import app.main, solvers.inputs; assert app.main.OWNER == solvers.inputs.OWNER == 'user'"
    price, version = environment.run("-c", f"{check}\n{PRICING}\n{check}", cwd=project).split()
    assert float(price) == pytest.approx(PRICE, abs=1e-5)
    assert version == solvers.SOLVER_VERSION
    environment.run("-P", "-c", check, cwd=project)  # those that are installed

    (project / "request.json").write_text(json.dumps(REQUEST))
    command = environment.scripts / "drawdown-pricer"
    answer = json.loads(environment.run(command, "price", "request.json", cwd=project, PYTHONPATH="."))
    assert answer["price"] == pytest.approx(PRICE, abs=1e-5)
    assert main(["price", str(project / "request.json")]) == 0
    assert answer["request_hash"] == json.loads(capsys.readouterr().out)["request_hash"]

    environment.pip("uninstall", "--yes", "drawdown-pricer")
    left = [path for path in environment.packages.rglob("*") if path.is_file() and path.suffix != ".pyc"]
    assert {path: path.read_bytes() for path in left} == before


@pytest.mark.parametrize(
    ("files", "module"),
    [(["app.py"], "app"), (["solvers.py"], "solvers"), (["app/main.py"], "app.main"), (PACKAGES, "app.main")],
    ids=["app.py", "solvers.py", "no __init__.py", "packages"],
)
@pytest.mark.parametrize("is_theirs_first", [True, False])
def test_the_users_own_module_is_never_hidden(installed, tmp_path, files, module, is_theirs_first):
    steps = [f"import {module}; print({module}.OWNER)", "from drawdown_pricer import Client, Market"]
    code = "\n".join(steps if is_theirs_first else steps[::-1])
    assert installed.run("-c", code, cwd=written(tmp_path, files)) == "user\n"


@pytest.mark.parametrize("files", [[], ["app/page.js", "solvers/notes.txt"]], ids=["nothing", "no Python"])
def test_the_released_names_are_the_same_objects(installed, tmp_path, files):
    code = """
import importlib, pickle, pkgutil, sys
import solvers, app.client
from app.main import create_app
import drawdown_pricer as dp
assert dp.Client is app.client.Client and dp.InvalidRequest is app.client.InvalidRequest
for package in (solvers, app):  # every module loads, and only once
    for found in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        module = importlib.import_module(found.name.removeprefix("drawdown_pricer."))
        assert module is sys.modules[found.name] and module.__spec__.name == found.name, found.name
from drawdown_pricer import library
assert all(getattr(dp, name) is getattr(solvers, name) for name in {*solvers.__all__} - {*library.__all__})
assert callable(solvers.risk) and callable(solvers.price)
assert pickle.loads(b"csolvers.inputs\\nMarket\\n.") is dp.Market
print(dp.__version__)
"""
    assert installed.run("-c", code, cwd=written(tmp_path, files)).strip() == drawdown_pricer.__version__


@pytest.mark.parametrize(
    ("files", "module"),
    [([], "app.client"), (["app/main.py"], "app.client"), (["app.py"], "drawdown_pricer")],
)
def test_the_client_loads_none_of_the_solvers(installed, tmp_path, files, module):
    code = f"import sys; from {module} import Client, InvalidRequest; print(*sys.modules)"
    loaded = installed.run("-c", code, cwd=written(tmp_path, files))
    assert "httpx" in loaded and not any(name in loaded for name in ("solvers", "numpy", "fastapi"))


@pytest.mark.parametrize("module", ["app.cli", "drawdown_pricer"])
def test_the_command_runs_as_a_module(installed, tmp_path, module):
    assert "usage: drawdown-pricer" in installed.run("-m", module, "--help", cwd=tmp_path)


def test_a_clone_keeps_its_own_code_and_reads_the_wheels_pickles(installed):
    code = """
import pickle, drawdown_pricer, solvers
unpickled = pickle.loads(b"cdrawdown_pricer.solvers.inputs\\nMarket\\n.")
assert unpickled is solvers.Market is drawdown_pricer.Market
print(solvers.__file__)
"""
    assert installed.run("-c", code, cwd=ROOT).strip() == solvers.__file__


def test_a_type_checker_sees_the_types(installed, tmp_path):
    (written(tmp_path, PACKAGES) / "use.py").write_text(
        "import drawdown_pricer as dp\n"
        "from typing import assert_type\n"
        "def use(client: dp.Client, result: dp.Valuation) -> None:\n"
        "    assert_type(result.price, float)\n"
        "    assert_type(client.history('closes.csv').max_drawdown, float)\n"
        "    dp.Market(spot='100')  # type: ignore[arg-type]\n"
        "    dp.Markt  # type: ignore[attr-defined]\n"
    )
    # The libraries' own types take long to read, and are not in question.
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\nwarn_unused_ignores = True\n[mypy-numba.*,numpy.*,scipy.*,httpx.*,llvmlite.*]\n"
        "follow_imports = skip\nfollow_imports_for_stubs = True\n"
    )
    assert "Success" in installed.run("-m", "mypy", "use.py", cwd=tmp_path)


@contextmanager
def started(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield
        finally:
            process.kill()


def wait_for(condition):
    deadline = time.monotonic() + 3 * PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if condition():
                return
        time.sleep(0.1)
    pytest.fail("It did not come about.")


@pytest.mark.skipif(sys.platform == "win32", reason="There are no solver processes.")
def test_it_serves_with_solver_processes_and_dask_from_a_damaged_cache(installed, tmp_path):
    pytest.importorskip("distributed", reason="needs the dask extra")
    project, port, scheduler_port = written(tmp_path, PACKAGES), free_port(), free_port()
    scheduler = f"tcp://{HOST}:{scheduler_port}"
    installed.run("-c", PRICING, cwd=project)
    # A kernel is saved after those that it calls, so the last is one that a price loads.
    emptied = max(installed.kernels.rglob("*.nbc"), key=lambda path: path.stat().st_mtime_ns)
    emptied.write_bytes(b"")
    # So that only the kernels of this test's contract are compiled.
    (project / "sitecustomize.py").write_text("import drawdown_pricer.solvers as s; s.warm_up = lambda: None")
    variables = installed.variables | {"PYTHONPATH": str(project), "DRAWDOWN_DASK_SCHEDULER": scheduler}
    variables |= {"DRAWDOWN_CORES": "2", "DRAWDOWN_DEADLINE_SECONDS": "600"}
    loopback = ["--host", HOST, "--no-dashboard", "--dashboard-address", f"{HOST}:0"]
    commands = {
        "server": [installed.scripts / "drawdown-pricer", "serve", "--port", str(port)],
        "scheduler": ["-m", "distributed.cli.dask_scheduler", "--port", str(scheduler_port), *loopback],
        "worker": ["-m", "distributed.cli.dask_worker", scheduler, "--nthreads=1", "--no-nanny", *loopback],
    }
    with ExitStack() as stack:
        for name, command in commands.items():
            log = stack.enter_context((tmp_path / f"{name}.log").open("wb"))
            stack.enter_context(started([installed.python, *command], cwd=project, env=variables, stderr=log))
        http = stack.enter_context(httpx.Client(base_url=f"http://{HOST}:{port}", timeout=600))
        wait_for(lambda: http.get("/readyz").is_success)
        with ThreadPoolExecutor(8) as pool:
            singles = list(pool.map(lambda n: http.post("/v1/price", json=scaled(n)).json(), range(1, 9)))
        wait_for(lambda: "drawdown_dask_workers 1.0" in http.get("/metrics").text)
        batch = http.post("/v1/batch", json={"requests": [scaled(n) for n in range(9, 301)]}).json()
        assert 'drawdown_dask_chunks_total{outcome="solved"}' in http.get("/metrics").text
        assert all(
            http.get(path).is_success for path in ("/", "/static/js/main.js", "/grafana.json", "/docs")
        )
    prices = [answer["price"] for answer in singles + batch["results"]]
    assert prices == pytest.approx([n * PRICE for n in range(1, 301)], rel=1e-5)
    assert emptied.stat().st_size > 0
    lines = [json.loads(line) for line in (tmp_path / "server.log").read_text().splitlines()]
    assert "a solver process is ready" in [line["message"] for line in lines]
    assert "app.requests" in [line["logger"] for line in lines]
    assert [line for line in lines if line["level"] == "error"] == []
