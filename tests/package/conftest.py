"""The package in an environment of its own, which borrows its dependencies from the running one."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support import ROOT

SOURCES = ("app", "drawdown_pricer", "solvers", "README.md", "hatch_build.py", "pyproject.toml")
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation"]


class Environment:
    def __init__(self, folder, kernels):
        self.kernels = kernels
        venv.create(folder, symlinks=os.name != "nt")
        paths = sysconfig.get_paths("venv", {"base": str(folder)})
        self.packages, self.scripts = Path(paths["purelib"]), Path(paths["scripts"])
        self.python = self.scripts / Path(sys.executable).name
        # Python reads no .pth file in these, so the clone stays out of sight.
        (self.packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
        self.variables = {
            name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "DRAWDOWN_"))
        } | {"NUMBA_CACHE_DIR": str(kernels), "OPENBLAS_NUM_THREADS": "1"}

    def pip(self, *arguments):
        subprocess.run([*PIP, "--python", self.python, *arguments], env=self.variables, check=True)

    def install(self, source):
        self.pip("install", *OFFLINE, "--ignore-installed", source)

    def run(self, *arguments, cwd, **variables):
        """What Python prints."""
        command, variables = [self.python, *arguments], self.variables | variables
        done = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout


@pytest.fixture(scope="session")
def checkout(tmp_path_factory):
    """What a build needs, as it is on disk."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="session")
def wheel(checkout, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, checkout], check=True)
    return str(next(folder.glob("*.whl")))


@pytest.fixture(scope="session")
def git_url(checkout):
    if not shutil.which("git"):
        pytest.skip("No git on PATH.")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"]
    variables = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    for command in ("init --quiet", "add .", "commit --quiet --message=all"):
        subprocess.run([*git, *command.split()], cwd=checkout, env=variables, check=True)
    return f"git+{checkout.as_uri()}"


@pytest.fixture(scope="session")
def new_environment(tmp_path_factory):
    kernels = tmp_path_factory.mktemp("kernels")
    return lambda: Environment(tmp_path_factory.mktemp("environment"), kernels)


@pytest.fixture(scope="session")
def installed(new_environment, wheel):
    environment = new_environment()
    environment.install(wheel)
    return environment
