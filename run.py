"""Installs the project into .venv at its locked versions, then runs it. Needs only Python 3.11 or newer.

python3 run.py serve [--host HOST] [--port PORT]    start the service
python3 run.py test [pytest arguments]              run the tests
python3 run.py python [arguments]                   run Python with every extra, as for the benchmarks
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LOCK = ROOT / "requirements.lock"

#: For each command, the extras that it needs and the arguments that Python gets.
COMMANDS = {
    "serve": ("", ["-c", "import sys, app.cli; sys.exit(app.cli.main())", "serve"]),
    "test": ("[redis,dask,test,benchmark]", ["-m", "pytest", "-n", "auto"]),
    "python": ("[redis,dask,test,benchmark]", []),
}


def install(extras: str) -> None:
    """Does nothing if these extras are installed from the present lock."""
    wanted = LOCK.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + f"{ROOT}{extras}".encode()
    stamp = ENVIRONMENT / f"installed-{hashlib.sha256(wanted).hexdigest()[:16]}"
    if stamp.exists() and PYTHON.exists():
        return
    print(f"Installing into {ENVIRONMENT}", file=sys.stderr)
    if not (PYTHON.exists() and any(ENVIRONMENT.glob("installed-*"))):
        venv.create(ENVIRONMENT, clear=True, with_pip=True, symlinks=os.name != "nt")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--constraint", LOCK.name, "--editable", f".{extras}"], cwd=ROOT):
        sys.exit("The installation failed. See pip's message above.")
    stamp.touch()


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this file runs before anything checks the version
        sys.exit("Python 3.11 or newer is needed.")
    if not arguments or arguments[0] not in COMMANDS:
        sys.exit(__doc__)
    extras, start = COMMANDS[arguments[0]]
    install(extras)
    command = [str(PYTHON), *start, *arguments[1:]]
    os.chdir(ROOT)
    if arguments[0] == "test":
        subprocess.call([str(PYTHON), "-m", "app.schemas.client_types"])
    if os.name != "nt":
        # In place of this process, so that signals reach the service.
        os.execv(PYTHON, command)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
