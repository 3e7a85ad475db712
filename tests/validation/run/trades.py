"""The sample of real trades: ordinary requests, put on a calendar and given curves, dividends and fixings."""

import math
from dataclasses import replace
from datetime import date, timedelta

import holidays
import numpy as np

from tests.validation.run import cases, models, volatility
from tests.validation.run.corners import Corner
from tests.validation.run.draw import Draw, Json, typed
from tests.validation.run.products import Terms

_FIRST_DAY = date(2025, 1, 2)
_NEW_YORK = holidays.financial_holidays("XNYS")
#: Continuous observation has a reference under these only.
_DIFFUSIONS = {"black_scholes": 3.0, "kou": 2.0, "merton": 2.0, "heston": 1.5, "bates": 0.5}
_ALL = _DIFFUSIONS | dict.fromkeys((*models.PURE_JUMP, "regime_switching"), 1.0)


def _model(draw: Draw, family: str, spot: float, maturity: float) -> Json:
    if family in volatility.FAMILIES:
        return volatility.fitted(draw, family)
    return models.model(draw, family, spot, maturity)


def _day_to_three_years(terms: Terms, model: Json) -> None:
    draw = terms.draw
    maturity = round(draw.reaching(1, 30) if draw.chance(0.15) else draw.spanning(30, 1095)) / 365
    terms.spread *= math.sqrt(maturity / terms.maturity)
    terms.maturity = maturity


def _corner(weight: float, families: dict[str, float], products: dict[str, float]) -> Corner:
    return Corner(weight, _day_to_three_years, families=families, products=products, model=_model)


_ON_DATES = {"digital on dates": 5, "insurance on dates": 5, "maximum drawdown on dates": 0.6}
CORNERS = {
    "continuous": _corner(40, _DIFFUSIONS, {"digital": 5, "insurance": 5, "maximum drawdown": 0.8}),
    "european": _corner(8, _ALL, {"european": 1}),
    "even dates": _corner(8, _ALL, _ON_DATES),
    "calendar": _corner(26, _ALL, _ON_DATES),
    "listed fixings": _corner(18, _ALL, _ON_DATES),
}


def draw_case(seed: int, index: int) -> cases.Case:
    case = cases.draw_case(seed, index, CORNERS, {})
    draw = Draw(seed + 2**32, index)
    market, model, product = (dict(case.request[name]) for name in ("market", "model", "product"))
    today = _FIRST_DAY + timedelta(round(draw.uniform(0, 700)))
    last = today + timedelta(round(365 * product["maturity"]))
    while last.weekday() > 4 or last in _NEW_YORK:
        last += timedelta(1)
    days = [(today + timedelta(count)).isoformat() for count in range((last - today).days + 1)]
    market["date"], product["maturity"] = days[0], days[-1]
    _add_curves(draw, today, len(days), market, model)
    if draw.chance(0.6):
        market["dividends"] = _dividends(draw, days, market["spot"])
    if case.corner in ("calendar", "listed fixings"):
        del product["observations_per_year"]
        product["fixings"] = (_calendar if case.corner == "calendar" else _listed)(draw, days)
        _place_the_peak(draw, days, market, product)
    return replace(case, request={"market": market, "model": model, "product": product})


def _add_curves(draw: Draw, today: date, days: int, market: Json, model: Json) -> None:
    def curve(low: float, high: float, power: int = 1) -> Json:
        """Its forwards are between `low` and `high`. The last pillar may be before the maturity."""
        ends = sorted({math.ceil(days * draw.uniform(0.02, 1.3)) for _ in range(draw.one_of(1, 2, 3, 4))})
        totals = np.cumsum(np.diff([0, *ends]) * [draw.uniform(low, high) ** power for _ in ends])
        values = [float(f"{value:.9g}") for value in (totals / ends) ** (1 / power)]
        return {"times": [(today + timedelta(end)).isoformat() for end in ends], "values": values}

    if draw.chance(0.7):
        market["rate"] = curve(-0.02, 0.0) if draw.chance(0.15) else curve(0.0, 0.1)
    if draw.chance(0.3):
        market["dividend_yield"] = curve(0.0, 0.06)
    if model["type"] == "black_scholes" and draw.chance(0.6):
        model["sigma"] = curve(0.6 * model["sigma"], 1.4 * model["sigma"], power=2)


def _dividends(draw: Draw, days: list[str], spot: float) -> list[Json]:
    """Some are today, tomorrow or at maturity."""

    def dividend() -> Json:
        day = draw.one_of(days[0], days[1], days[-1]) if draw.chance(0.2) else draw.one_of(*days)
        size = draw.spanning(0.002, 0.05)
        return {"time": day} | draw.one_of({"fraction": size}, {"amount": typed(size * spot)})

    by_day = {each["time"]: each for each in (dividend() for _ in range(draw.one_of(1, 2, 3, 4)))}
    return [by_day[day] for day in sorted(by_day)]


def _calendar(draw: Draw, days: list[str]) -> Json:
    frequency = (
        draw.one_of("daily", "weekly", "monthly") if len(days) < 550 else draw.one_of("weekly", "monthly")
    )
    fixings: Json = {"calendar": draw.one_of("XNYS", "XNYS", "weekdays"), "frequency": frequency}
    return (
        fixings | {"holidays": [draw.one_of(*days[1:-1])]} if len(days) > 2 and draw.chance(0.3) else fixings
    )


def _listed(draw: Draw, days: list[str]) -> Json:
    return {"dates": sorted({days[-1], *(draw.one_of(*days[1:]) for _ in range(draw.one_of(1, 3, 6)))})}


def _place_the_peak(draw: Draw, days: list[str], market: Json, product: Json) -> None:
    """Spot is no fixing, so it may be above the peak. Or the peak is still to be fixed."""
    fixings = product["fixings"]
    if product["type"] == "max_drawdown_option":
        today = 1 - market["spot"] / market.get("peak", market["spot"])
        product.setdefault("realized", typed(1.001 * today))
    elif "peak" not in market and draw.chance(0.3):
        market["peak"] = typed(market["spot"] * (1 - product["drawdown"]) ** draw.uniform(0.01, 0.5))
    elif "peak" not in market and draw.chance(0.3):
        closed = fixings.get("holidays", ())
        open_days = [day for day in days[1:-1] if _NEW_YORK.is_working_day(day) and day not in closed]
        if starts := fixings["dates"][:-1][:1] if "dates" in fixings else open_days:
            fixings["start"] = draw.one_of(*starts)
