"""Models far from a market's: what calibration and fitting can return, and all that the API accepts."""

import math
from dataclasses import dataclass

from tests.validation.run import models
from tests.validation.run.draw import Draw, Json, typed

Span = tuple[float, float]


def _merton_crash(draw: Draw) -> Json:
    """Large jumps, mostly of all but one size. Rises are rarer, or their compensator would be all."""
    mean = draw.weighted(
        {
            -draw.spanning(0.05, 1): 10,
            -draw.uniform(1, 3): 3,
            -draw.uniform(3, 10): 1,
            draw.spanning(0.05, 3): 4,
        }
    )
    narrow = typed(abs(mean) / draw.spanning(4, 60))
    return {
        "type": "merton",
        "sigma": draw.spanning(0.005, 0.05) if draw.chance(0.12) else draw.spanning(0.05, 0.5),
        "intensity": typed(draw.spanning(0.02, 8) / max(1.0, math.expm1(mean))),
        "jump_mean": mean,
        "jump_std": draw.one_of(0.0, 0.005, draw.spanning(0.005, 1), narrow, narrow, narrow),
    }


def crash(draw: Draw, family: str, spot: float, maturity: float) -> Json:
    jumps = _merton_crash(draw)
    if family == "merton":
        return jumps
    host = models.model(draw, family, spot, maturity)
    if family == "elastic_jumps":
        return jumps | {name: host[name] for name in ("beta", "intensity_beta") if name in host}
    host["regimes"][draw.one_of(0, 1)] = jumps
    return host


@dataclass(frozen=True)
class Box:
    """Ranges for the Lévy models. A search often ends on a bound, and so does a draw."""

    volatility: Span
    intensity: Span
    jump_size: Span
    jump_std: Span
    up_decay: Span
    down_decay: Span
    nu: Span
    largest_rise: float
    largest_y: float

    def __call__(self, draw: Draw, family: str, spot: float, maturity: float) -> Json:
        sigma = draw.spanning(0.05, 0.8) if draw.chance(0.6) else draw.reaching(*self.volatility)
        return {"type": family} | getattr(self, f"_{family}")(draw, sigma)

    def _decays(self, draw: Draw, most: float = math.inf) -> tuple[float, float]:
        down, up = (draw.reaching(low, min(high, most)) for low, high in (self.down_decay, self.up_decay))
        return down, up

    def _rate(self, draw: Draw, size: float) -> float:
        """Jumps of `size` usually leave a volatility under 200%: past that, most prices are 0 or 1."""
        low, high = self.intensity
        return draw.reaching(low, high if draw.chance(0.2) else min(high, max(4 / size**2, 10 * low)))

    def _black_scholes(self, draw: Draw, sigma: float) -> Json:
        return {"sigma": draw.reaching(*self.volatility)}

    def _merton(self, draw: Draw, sigma: float) -> Json:
        mean = min(draw.one_of(-1, -1, 1) * draw.reaching(*self.jump_size), self.largest_rise)
        std = draw.reaching(*self.jump_std)
        intensity = self._rate(draw, math.hypot(mean, std))
        return {"sigma": sigma, "intensity": intensity, "jump_mean": mean, "jump_std": std}

    def _kou(self, draw: Draw, sigma: float) -> Json:
        down, up = self._decays(draw)
        return {
            "sigma": sigma,
            "intensity": self._rate(draw, 1 / min(down, up)),
            "p_up": draw.one_of(0.0, 1.0) if draw.chance(0.15) else draw.uniform(0, 1),
            "eta_up": up,
            "eta_down": down,
        }

    def _variance_gamma(self, draw: Draw, sigma: float) -> Json:
        """Drawn by ln E[exp(X(1))], so that the price always has a mean."""
        nu = draw.reaching(*self.nu)
        convexity = draw.one_of(-1, -1, 1) * min(draw.spanning(0.01, 10), 4 / nu)
        theta = -math.expm1(-nu * convexity) / nu - sigma**2 / 2
        return {"sigma": sigma, "nu": nu, "theta": max(float(f"{theta:.9g}"), -100.0)}

    def _nig(self, draw: Draw, sigma: float) -> Json:
        down, up = self._decays(draw, 9e5)
        down, alpha = 1.001 * down, (1.001 * down + up) / 2  # rounding must not take it past its bound
        delta = _clipped(sigma**2 * (down * up) ** 1.5 / alpha**2)
        return {"alpha": alpha, "beta": (down - up) / 2, "delta": delta}

    def _cgmy(self, draw: Draw, sigma: float) -> Json:
        g, m = self._decays(draw, 1e6)
        y = draw.one_of(0.0, 1.0, self.largest_y) if draw.chance(0.2) else draw.uniform(0, self.largest_y)
        c = sigma**2 / (math.gamma(2 - y) * (g ** (y - 2) + m ** (y - 2)))
        return {"c": _clipped(c), "g": g, "m": m, "y": y}


def _clipped(activity: float) -> float:
    return typed(min(max(activity, 1e-10), 1e6))


CALIBRATED = Box(
    volatility=(0.005, 5),
    intensity=(1e-3, 500),
    jump_size=(0.005, 3),
    jump_std=(0.005, 2),
    up_decay=(1.05, 1000),
    down_decay=(0.05, 1000),
    nu=(1e-4, 10),
    largest_rise=1,
    largest_y=1.9,
)
#: A fit's bounds scale with its sample. These span monthly to one-minute bars.
FITTED = Box(
    volatility=(0.005, 2),
    intensity=(0.01, 49_000),
    jump_size=(1e-4, 0.5),
    jump_std=(2e-5, 0.5),
    up_decay=(3, 40_000),
    down_decay=(2, 40_000),
    nu=(2e-7, 40),
    largest_rise=0.5,
    largest_y=1.9,
)
ACCEPTED = Box(
    volatility=(1e-8, 10),
    intensity=(1e-4, 1e5),
    jump_size=(1e-5, 10),
    jump_std=(1e-6, 3),
    up_decay=(1.001, 1e9),
    down_decay=(0.001, 1e9),
    nu=(1e-8, 100),
    largest_rise=3,
    largest_y=1.99,
)


def accepted(draw: Draw, family: str, spot: float, maturity: float) -> Json:
    if family != "regime_switching":
        return ACCEPTED(draw, family, spot, maturity)
    count, fastest = draw.one_of(2, 2, 3, 4, 6), draw.reaching(0.01, 2e4)
    kinds = [draw.one_of(*["black_scholes"] * 2 * count, *models.LEVY) for _ in range(count)]
    return models.switching(
        draw,
        [draw.one_of(models.model, CALIBRATED)(draw, kind, spot, maturity) for kind in kinds],
        lambda: draw.spanning(fastest / 100, fastest) * draw.chance(0.85),
    )


def _jagged_local_vol(draw: Draw, spot: float, maturity: float) -> Json:
    """A steep skew with noise at each of its points, one of which may be on the spot."""
    level, skew, noise = draw.spanning(0.08, 0.8), draw.uniform(-1.2, 0.6), draw.spanning(1.02, 2.5)
    count = draw.weighted({2: 3, 3: 3, 5: 3, 9: 2, 15: 2, 40: 1, 500: 0.3})
    width = min(max(level * math.sqrt(maturity), 0.05), 1.0) * draw.spanning(0.1, 1.5)
    places = [4 * (index + draw.uniform(0.05, 0.95)) / count - 2 for index in range(count)]
    shift = min(places, key=abs) * draw.chance(0.3)
    vols = [level * math.exp(skew * place) * draw.spanning(1 / noise, noise) for place in places]
    return {
        "type": "local_vol",
        "prices": [float(f"{spot * math.exp(width * (place - shift)):.9g}") for place in places],
        "vols": [typed(min(vol, 10)) for vol in vols],
    }


def steep(draw: Draw, family: str, spot: float, maturity: float) -> Json:
    if family == "local_vol":
        return _jagged_local_vol(draw, spot, maturity)
    model = models.model(draw, family, spot, maturity)
    for name in ("beta", "intensity_beta"):
        if name in model:
            model[name] = draw.one_of(-1, -1, -1, -1, 1) * draw.reaching(0.8, 5)
    return model
