"""What a scenario does to each underlying."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from solvers.books.terms import Scenario, Shift, Underlying
from solvers.cancellation import checkpoint
from solvers.errors import Unpriceable, require
from solvers.field_paths import leaves, with_values
from solvers.inputs import Market
from solvers.models.base import Model
from solvers.notices import looks_like_percent
from solvers.products.base import Product
from solvers.results import Notice
from solvers.wording import named

#: These are the contracts' records of the past, which no move of the market changes.
_RECORDS = ("market.peak", "market.trough")
_ITEMS = re.compile(r"(\.values)?(\.\d+)*(\.amount|\.fraction)?")
#: A relative shift this large is more likely a percentage.
_IMPLAUSIBLE = 5.0

#: The numbers of an underlying by their paths, under each field that a shift can name.
Shiftable = dict[str, dict[str, float]]


@dataclass(frozen=True)
class Move:
    """An underlying after a scenario's shifts. `market` has no extremes, since each trade has its own."""

    market: Market
    model: Model

    def of(self, market: Market, product: Product) -> tuple[Market, Product]:
        """The same contract after the move."""
        if self.market.spot != market.spot:
            market, product = product.at_spot(market, self.market.spot)
        return replace(self.market, peak=market.peak, trough=market.trough, date=market.date), product


def shiftable(underlying: Underlying) -> Shiftable:
    fields: Shiftable = {}
    unused = _RECORDS if underlying.market.drift is None else (*_RECORDS, "market.dividend_yield")
    for path, value in (*leaves(underlying.market, "market"), *leaves(underlying.model, "model")):
        if isinstance(value, float) and not path.startswith(unused):
            names = path.split(".")
            for length in range(2, len(names) + 1):
                field = ".".join(names[:length])
                if _ITEMS.fullmatch(path, len(field)):
                    fields.setdefault(field, {})[path] = value
    return fields


def check_scenario(scenario: Scenario, fields: Mapping[str, Shiftable], path: str) -> tuple[Notice, ...]:
    """Refuses a shift that would move nothing, and warns of one that passes over some underlyings."""
    notices = []
    for index, shift in enumerate(scenario.shifts):
        checkpoint()
        at = f"{path}.shifts.{index}"
        require((shift.absolute is None) != (shift.relative is None), at, "Give either absolute or relative.")
        if shift.underlying is not None and shift.underlying not in fields:
            raise unknown_underlying(f"{at}.underlying", fields)
        aimed_at = list(fields) if shift.underlying is None else [shift.underlying]
        missed = [name for name in aimed_at if shift.field not in fields[name]]
        if missed == aimed_at:
            known = dict.fromkeys(each for name in aimed_at for each in fields[name] if each.count(".") == 1)
            message = f"No underlying here has such a number to shift. Use one of: {', '.join(known)}."
            raise Unpriceable(f"{at}.field", message)
        if missed:
            message = f"The shift of {shift.field} does not move {named(missed)}, for lack of that field."
            notices.append(Notice("shift_skipped", message))
        if (size := shift.relative or 0.0) >= _IMPLAUSIBLE:
            notices += looks_like_percent({f"{at}.relative": size})
    return tuple(notices)


def move_of(name: str, underlying: Underlying, fields: Shiftable, shifts: Iterable[Shift]) -> Move | None:
    """None if no shift moves this underlying. Shifts of one field apply in turn."""
    values: dict[str, float] = {}
    for shift in shifts:
        if shift.underlying in (None, name):
            for path, value in fields.get(shift.field, {}).items():
                values[path] = shift.applied_to(values.get(path, value))
    if not values:
        return None
    market = with_values(underlying.market, "market", {**values, **dict.fromkeys(_RECORDS)})
    return Move(market, with_values(underlying.model, "model", values))


def unknown_underlying(field: str, names: Iterable[str]) -> Unpriceable:
    return Unpriceable(field, f"The book has no such underlying. Add it, or use one of: {named(names)}.")
