"""No request waits for a compile, once a process has warmed up. As a script, this lists what would."""

import ast
import inspect
import subprocess
import sys

from numba.extending import is_jitted

import solvers
from app.http import examples
from app.schemas.requests import PriceRequest, QuantityRequest, RiskRequest
from tests.support import ROOT

EXAMPLES = {PriceRequest: examples.PRICE, QuantityRequest: examples.QUANTITY, RiskRequest: examples.RISK}


def kernels_that_python_calls():
    found = {}
    for module in [module for name, module in sys.modules.items() if name.startswith("solvers.")]:
        kernels = {name: value for name, value in vars(module).items() if is_jitted(value)}
        for statement in ast.parse(inspect.getsource(module)).body if kernels else []:
            if getattr(statement, "name", None) not in kernels:
                named = {node.id for node in ast.walk(statement) if isinstance(node, ast.Name)}
                found |= {f"{module.__name__}.{name}": kernels[name] for name in named & kernels.keys()}
    return found


def print_what_is_not_warm():
    solvers.warm_up()
    kernels = kernels_that_python_calls()
    assert len(kernels) > 20
    warm = {name: set(kernel.signatures) for name, kernel in kernels.items()}
    for schema, requests in EXAMPLES.items():
        for request in requests.values():
            schema.model_validate(request).call()()
    for name, kernel in kernels.items():
        if not warm[name] or set(kernel.signatures) != warm[name]:
            print(name, *set(kernel.signatures) - warm[name])


def test_the_warm_up_reaches_every_kernel_with_the_types_that_requests_give_it():
    command = [sys.executable, "-m", "tests.solvers.test_warming"]
    assert subprocess.check_output(command, cwd=ROOT, text=True) == ""


if __name__ == "__main__":
    print_what_is_not_warm()
