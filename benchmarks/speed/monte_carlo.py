"""The chance of a 20% drawdown within a year, against a compiled simulation of it."""

import math
from functools import partial

import numba
import numpy as np

from benchmarks.pages import table
from benchmarks.paper import Document
from benchmarks.speed.contracts import request
from benchmarks.speed.report import Figure, Report, milliseconds, number
from benchmarks.speed.timing import Bench

_PATHS, _STANDARD_ERROR = 400_000, 1e-4
_STEP = 1 / 52
_NO_JUMPS = {"intensity": 0, "p_up": 0.5, "eta_up": 2, "eta_down": 2}


def run(bench: Bench) -> Report:
    figures, rows, distances = [], [], []
    for model in ("Black–Scholes", "Kou"):
        body = request(model, "digital", payment="undiscounted")
        ours = bench.price(body)
        simulate(body, 1)  # compiles the kernel
        simulation = bench.call(partial(simulate, body), lambda: _PATHS)
        chance = simulation.result
        error = math.sqrt(chance * (1 - chance) / _PATHS)
        scaled = simulation.seconds * (error / _STANDARD_ERROR) ** 2
        figures.append(Figure(f"Speed-up, {model}", scaled / ours.seconds))
        distances.append(abs(chance - ours.result["price"]) / error)
        rows.append(
            [
                model,
                f"{ours.result['price']:.6f}",
                milliseconds(ours.seconds),
                f"{chance:.4f} ± {error:.4f}",
                milliseconds(simulation.seconds),
                number(scaled),
            ]
        )
    figures.append(Figure("Largest gap to our price, in standard errors", max(distances), "", at_most=4))
    header = ["Model", "Ours", "HTTP ms", f"{_PATHS:,} paths", "Their ms", "Seconds for 1e-4 (scaled)"]
    return Report(figures, table(header, rows))


def simulate(body: Document, paths: int) -> float:
    """The share of paths with a drawdown, for a digital's request under Black–Scholes or Kou."""
    market, product, model = body["market"], body["product"], _NO_JUMPS | body["model"]
    sigma, intensity, p_up, eta_up, eta_down = (float(model[name]) for name in ("sigma", *_NO_JUMPS))
    mean_jump = p_up / (eta_up - 1) - (1 - p_up) / (eta_down + 1)
    drift = market["rate"] - market["dividend_yield"] - sigma**2 / 2 - intensity * mean_jump
    contract = -math.log1p(-product["drawdown"]), float(product["maturity"])
    jumps = intensity, p_up, eta_up, eta_down
    return _count(np.random.default_rng(1), paths, contract, drift, sigma, jumps) / paths


@numba.njit
def _count(
    random: np.random.Generator,
    paths: int,
    contract: tuple[float, float],
    drift: float,
    sigma: float,
    jumps: tuple[float, float, float, float],
) -> int:
    """Steps end at jumps, and a Brownian bridge gives each step's new peak and its chance of a trigger."""
    (trigger, maturity), (intensity, p_up, eta_up, eta_down) = contract, jumps
    count = 0
    for _ in range(paths):
        time = depth = 0.0
        jump_time = random.standard_exponential() / intensity if intensity else math.inf
        while time < maturity and depth < trigger:
            end = min(time + _STEP, jump_time, maturity)
            variance = sigma**2 * (end - time)
            move = drift * (end - time) + math.sqrt(variance) * random.standard_normal()
            room = trigger - depth
            if 2 * room * (room + move) < variance * random.standard_exponential():
                depth = trigger
                break
            highest = (move + math.sqrt(move**2 + 2 * variance * random.standard_exponential())) / 2
            time, depth = end, max(depth, highest) - move
            if time == jump_time:
                size = random.standard_exponential()
                depth = max(depth - size / eta_up, 0.0) if random.random() < p_up else depth + size / eta_down
                jump_time += random.standard_exponential() / intensity
        count += depth >= trigger
    return count
