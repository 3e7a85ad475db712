"""A request's dates, curves and dividends, as years from the valuation date."""

import math
from datetime import date, timedelta

import holidays
import numpy as np


class Timeline:
    """`discounting`, `growth` and `variance` are integrals from today. `drops` are dividends, in logs."""

    def __init__(self, request):
        market, product = request["market"], request["product"]
        self.today, self.pillars = date.fromisoformat(market["date"]), set()
        self.discounting = self._integral(market.get("rate", 0.0))
        paid_out, drift = self._integral(market.get("dividend_yield", 0.0)), market.get("drift")
        self.growth = lambda t: self.discounting(t) - paid_out(t) if drift is None else drift * t
        sigma = request["model"].get("sigma")
        self.variance = self._integral(sigma, power=2) if isinstance(sigma, dict) else None
        fixings = product.get("fixings", {})
        self.maturity = self.years(product["maturity"] if "maturity" in product else fixings["dates"][-1])
        self.is_forward_start = "start" in fixings and self.years(fixings["start"]) > 0
        self.fixings = self._fixings(product)
        self.drops = {}
        for dividend in sorted(market.get("dividends", []), key=lambda each: self.years(each["time"])):
            if 0 < (time := self.years(dividend["time"])) <= self.maturity:
                # Rounding must not put a dividend just after the fixing that it falls on.
                time = next((each for each in self.fixings or () if abs(each - time) < 1e-12), time)
                forward = market["spot"] * math.exp(self.log_forward(time))
                fraction = dividend["fraction"] if "fraction" in dividend else dividend["amount"] / forward
                self.drops[time] = self.drops.get(time, 0.0) - math.log1p(-fraction)

    def years(self, time):
        return (date.fromisoformat(time) - self.today).days / 365 if isinstance(time, str) else time

    def log_forward(self, time):
        return self.growth(time) - sum(drop for paid, drop in self.drops.items() if paid <= time)

    def _integral(self, curve, power=1):
        if not isinstance(curve, dict):
            return lambda t: curve * t
        times = np.array([0, *map(self.years, curve["times"])])
        totals = times * np.array([0, *curve["values"]]) ** power
        self.pillars |= set(times)
        last_slope = (totals[-1] - totals[-2]) / (times[-1] - times[-2])
        return lambda t: float(np.interp(t, times, totals) + last_slope * max(t - times[-1], 0))

    def _fixings(self, product):
        """Those to come, or None if the price is watched continuously."""
        if "observations_per_year" in product:
            count = max(1, math.floor(self.maturity * product["observations_per_year"] + 0.5))
            return list(self.maturity * (np.arange(1, count + 1) / count))
        if "fixings" not in product:
            return None
        fixings = product["fixings"]
        days = fixings.get("dates") or self._calendar_days(fixings)
        start = self.years(fixings.get("start", 0.0))
        return sorted(time for time in {start, *map(self.years, days)} if time > 0 and time >= start)

    def _calendar_days(self, fixings):
        closed = () if fixings["calendar"] == "weekdays" else holidays.financial_holidays(fixings["calendar"])
        days = (self.today + timedelta(count) for count in range(1, round(365 * self.maturity) + 1))
        period_of = {
            "daily": lambda day: day,
            "weekly": lambda day: day.isocalendar()[:2],
            "monthly": lambda day: (day.year, day.month),
        }[fixings.get("frequency", "daily")]
        last_days = {
            period_of(day): day.isoformat()
            for day in days
            if day.weekday() < 5 and day not in closed and day.isoformat() not in fixings.get("holidays", ())
        }
        return list(last_days.values())


def flattened(request):
    """The request with constants that give the same forward, discount and variance at its maturity."""
    timeline = Timeline(request)
    maturity, market = timeline.maturity, request["market"]
    flat = {name: market[name] for name in ("spot", "peak") if name in market}
    flat |= {
        "rate": timeline.discounting(maturity) / maturity,
        "drift": timeline.log_forward(maturity) / maturity,
    }
    sigma = {"sigma": math.sqrt(timeline.variance(maturity) / maturity)} if timeline.variance else {}
    product = request["product"] | {"maturity": maturity}
    return {"market": flat, "model": request["model"] | sigma, "product": product}
