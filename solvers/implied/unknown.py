"""The field that is solved for: the values that it can take, and the request at each."""

import datetime
import math
from dataclasses import dataclass, replace
from typing import Any, cast

from solvers.calendars import trading_days
from solvers.cancellation import checkpoint
from solvers.errors import Unpriceable, require
from solvers.field_paths import leaves, types_at, with_values
from solvers.fixings import Fixings
from solvers.inputs import MAX_PRICE, MAX_TIME
from solvers.many import PricingTask
from solvers.times import DAYS_A_YEAR, Time, read_day, years_until
from solvers.trades import fixing_days, trade_of

_SECTIONS = ("market", "model", "product")
_BISECTIONS = 64
#: No exchange's closure is longer than this.
_LONGEST_CLOSURE = datetime.timedelta(days=200)


@dataclass(frozen=True)
class Unknown:
    """A real number. `given` is the request's own value, if it has one."""

    task: PricingTask
    field: str
    given: float | None
    is_whole = False
    limits = (-MAX_PRICE, MAX_PRICE)

    def read(self, value: Time, field: str) -> float:
        """A value that the user wrote for this field, as a place on the axis of the search."""
        if isinstance(value, float | int):
            return value
        require(str in types_at(self.task, self.field), field, "Must be a number, with no quotes.")
        return years_until(value, self.task.market.date, field)

    def snapped(self, x: float) -> float:
        return x

    def value(self, x: float) -> float | datetime.date:
        return x

    def distance(self, steps: float) -> float:
        """A distance on the axis, in the field's unit."""
        return steps

    def written(self, x: float) -> str:
        value = self.value(x)
        return str(value) if isinstance(value, datetime.date) else f"{value:.6g}"

    def task_at(self, x: float) -> PricingTask:
        """Spot and the peak move as they do along a grid's axis."""
        task, values = self.task, {self.field: self.value(x)}
        if self.field == "market.spot" and not task.product.has_fixings:
            market, product = task.product.at_spot(task.market, x)
            return replace(task, market=market, product=product)
        moved = replace(task, **{name: with_values(getattr(task, name), name, values) for name in _SECTIONS})
        if self.field == "market.spot":
            return replace(moved, shifted_from=task.market.spot)
        if self.field == "market.peak" and not task.product.has_fixings:
            return replace(moved, product=moved.product.carried(moved.market, moved.market))
        return moved

    def check(self, x: float) -> None:
        """Refuses a value that is out of range, without pricing it."""
        task = self.task_at(x)
        task.model.process(task.market)
        if not task.product.has_fixings:
            now = trade_of(task.market, task.product)
            now.product.terms(now.market)

    def is_allowed(self, x: float) -> bool:
        checkpoint()
        try:
            self.check(self.snapped(x))
        except Unpriceable:
            return False
        return True

    def furthest(self, inside: float, end: float) -> float:
        """The last value that is allowed, on the way from `inside` to `end`."""
        end = min(max(end, self.limits[0]), self.limits[1])
        if self.is_allowed(end):
            return end
        reach = max(abs(inside), 1.0)
        while reach < abs(end - inside) and self.is_allowed(inside + math.copysign(reach, end - inside)):
            reach *= 4
        end = inside + math.copysign(min(reach, abs(end - inside)), end - inside)
        for _ in range(_BISECTIONS):
            middle = (inside + end) // 2 if self.is_whole else (inside + end) / 2
            if middle in (inside, end):
                break
            inside, end = (middle, end) if self.is_allowed(middle) else (inside, middle)
        return inside


class Count(Unknown):
    is_whole = True

    def snapped(self, x: float) -> float:
        return round(x)

    def value(self, x: float) -> float | datetime.date:
        return round(x)


class LastFixing(Unknown):
    """A maturity on a calendar, as the days from today to a trading day."""

    is_whole = True
    limits = (1.0, MAX_TIME * DAYS_A_YEAR)

    def read(self, value: Time, field: str) -> float:
        return round(years_until(value, self.task.market.date, field) * DAYS_A_YEAR, 6)

    def snapped(self, x: float) -> float:
        fixings, last = cast(Any, self.task.product).fixings, self._day(x)
        closed = {read_day(day, "product.fixings.holidays") for day in fixings.holidays or ()}
        days = trading_days(fixings.calendar, last - _LONGEST_CLOSURE, last, "product.fixings.calendar")
        return (max(set(days) - closed, default=last) - self._day(0)).days

    def value(self, x: float) -> float | datetime.date:
        return self._day(x)

    def distance(self, steps: float) -> float:
        return steps / DAYS_A_YEAR

    def check(self, x: float) -> None:
        require(x > 0, self.field, "Must be after market.date.")
        fixings = cast(Any, self.task.product).fixings
        fixing_days(fixings, self._day(x), self.task.market, "product.fixings", self.field)

    def _day(self, x: float) -> datetime.date:
        today = cast(datetime.date, self.task.market.date)
        return datetime.date.fromordinal(min(today.toordinal() + round(x), datetime.date.max.toordinal()))


def unknown_of(task: PricingTask, field: str) -> Unknown:
    values = {path: value for name in _SECTIONS for path, value in leaves(getattr(task, name), name)}
    if field not in values or not _is_number(task, field, values[field]):
        paths = [path for path in values if path.startswith(f"{field}.") or path.count(".") == 1]
        numbers = [path for path in paths if _is_number(task, path, values[path])]
        within = [path for path in numbers if path.startswith(f"{field}.")]
        choices = within[-6:] or numbers
        raise Unpriceable("field", f"Must name one number of the request, such as: {', '.join(choices)}.")
    given, fixings = values[field], getattr(task.product, "fixings", None)
    if field == "product.maturity" and isinstance(fixings, Fixings):
        message = "The last of the listed dates is the maturity. To solve for it, give fixings a calendar."
        require(fixings.calendar is not None, "field", message)
        return LastFixing(task, field, round(years_until(given, task.market.date, field) * DAYS_A_YEAR))
    if float not in types_at(task, field):
        return Count(task, field, given)
    return Unknown(task, field, None if given is None else years_until(given, task.market.date, field))


def _is_number(task: PricingTask, field: str, value: object) -> bool:
    return value != () and not {int, float}.isdisjoint(types_at(task, field))
