"""Holds the library's inputs to their annotations, as the schemas do over HTTP.

A value comes out as Python's own type: a NumPy scalar as a float, 2.0 as a count of 2, an array as a tuple.
An annotation with no rule here, as a user's model may have, lets anything pass.
"""

import datetime
import inspect
import math
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import fields, is_dataclass
from decimal import Decimal
from functools import cache, wraps
from numbers import Complex, Real
from types import NoneType, UnionType
from typing import (
    Any,
    ClassVar,
    Literal,
    NamedTuple,
    ParamSpec,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np

from solvers.errors import Unpriceable

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Checked:
    """A dataclass whose fields are checked before its own `__post_init__` sees them."""

    #: What comes before a field's name in a refusal, such as "market.".
    field_prefix: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if (check_values := vars(cls).get("__post_init__")) is None:
            return

        @wraps(check_values)
        def post_init(self: Checked, *init_only: Any) -> None:
            if type(self).__post_init__ is post_init:  # and not reached again, through super()
                _check_fields(self, self.field_prefix)
            check_values(self, *init_only)

        cls.__post_init__ = post_init  # type: ignore[method-assign]

    def __post_init__(self) -> None:
        if type(self).__post_init__ is Checked.__post_init__:
            _check_fields(self, self.field_prefix)


def checked(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Checks the arguments of an entry point."""
    hints = get_type_hints(function)
    parameters = inspect.signature(function).parameters
    rules = {name: _rule(hints[name]) for name in parameters}
    defaults = [parameter.default for parameter in parameters.values()]

    @wraps(function)
    def call(*positional: Any, **named: Any) -> Any:
        values: list[Any] = [
            value if isinstance(value, rule.classes) or value is default else rule.apply(value, name)
            for value, (name, rule), default in zip(positional, rules.items(), defaults, strict=False)
        ]
        for name in named.keys() & rules.keys():
            named[name] = rules[name].apply(named[name], name)
        # Python itself refuses arguments that the function does not have.
        return function(*values, *positional[len(rules) :], **named)

    return call


class _Rule(NamedTuple):
    """`convert` takes a value that `accepts` has passed, and its field. `plain` types need neither,
    nor do instances of `classes`.
    """

    wanted: str
    accepts: Callable[[Any], bool]
    convert: Callable[[Any, str], Any] = lambda value, field: value
    plain: tuple[type, ...] = ()
    classes: tuple[type, ...] = ()

    def apply(self, value: Any, field: str) -> Any:
        if (type(value) in self.plain and value == value) or isinstance(value, self.classes):
            return value
        if isinstance(value, (np.generic, np.ndarray)) and value.ndim == 0:
            value = value.item()
        if not self.accepts(value):
            raise Unpriceable(field, f"Must be {self.wanted}, but is {reprlib.repr(value)}.")
        return self.convert(value, field)


def _check_fields(instance: Any, prefix: str) -> Any:
    for name, default, plain, classes, rule in _field_rules(instance.__class__):
        value = getattr(instance, name)
        if value is default or (type(value) in plain and value == value) or isinstance(value, classes):
            continue  # as in `apply`, without the cost of calling it
        if (converted := rule.apply(value, prefix + name)) is not value:
            object.__setattr__(instance, name, converted)
    return instance


@cache
def _field_rules(cls: type) -> list[tuple[str, Any, tuple[type, ...], tuple[type, ...], _Rule]]:
    try:
        hints = get_type_hints(cls)
    except NameError:  # an annotation that only a type checker can resolve
        hints = {}
    rules = [(field, _rule(hints.get(field.name, field.type))) for field in fields(cls) if field.init]
    return [(field.name, field.default, rule.plain, rule.classes, rule) for field, rule in rules]


def _is_number(value: Any, kind: type = Real) -> bool:
    if isinstance(value, bool) or not issubclass(type(value), (float, int, Decimal, kind)):
        return False
    try:
        return complex(value) == complex(value)
    except (OverflowError, ValueError):
        return False


def _is_list(value: Any) -> bool:
    if type(value) in (list, tuple, np.ndarray):  # the abstract classes are slow to ask
        return True
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | Set)


_ANYTHING = _Rule("anything", lambda value: True)
_SCALARS: dict[Any, _Rule] = {
    NoneType: _Rule("None", lambda value: value is None, plain=(NoneType,)),
    bool: _Rule("True or False", lambda value: isinstance(value, bool), plain=(bool,)),
    str: _Rule("a string", lambda value: isinstance(value, str), plain=(str,)),
    datetime.date: _Rule("a date", lambda value: isinstance(value, datetime.date)),
    bytes: _Rule("bytes", lambda value: isinstance(value, bytes | bytearray | memoryview)),
    int: _Rule(
        "a whole number",
        lambda value: (
            (type(value) is int and abs(value) < 2**53) or (_is_number(value) and float(value).is_integer())
        ),
        lambda value, field: int(value),
    ),
    float: _Rule("a number", _is_number, lambda value, field: float(value), plain=(float,)),
    complex: _Rule(
        "a real or complex number",
        lambda value: _is_number(value, Complex),
        lambda value, field: value if isinstance(value, complex) else float(value),
    ),
}


def _rule(annotation: Any) -> _Rule:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return _any_of([_rule(part) for part in parts])
    if origin is Literal:
        return _Rule(
            " or ".join(map(repr, parts)), lambda value: isinstance(value, str | int) and value in parts
        )
    if origin is Sequence:
        return _list_of(_rule(parts[0]))
    if origin is Callable:
        return _Rule("a function", lambda value: callable(value) and not isinstance(value, type))
    if isinstance(annotation, type) and annotation.__module__.startswith("solvers."):
        return _instance_of(annotation)
    return _SCALARS.get(annotation, _ANYTHING) if isinstance(annotation, type) else _ANYTHING


def _any_of(rules: list[_Rule]) -> _Rule:
    def first_to_accept(value: Any) -> Any:
        for rule in rules:
            if rule.accepts(value):
                return rule
        return None

    def convert(value: Any, field: str) -> Any:
        return first_to_accept(value).convert(value, field)

    wanted = " or ".join(rule.wanted for rule in rules)
    plain = tuple(kind for rule in rules for kind in rule.plain)
    classes = tuple(kind for rule in rules for kind in rule.classes)
    return _Rule(wanted, lambda value: first_to_accept(value) is not None, convert, plain, classes)


def _list_of(rule: _Rule) -> _Rule:
    def convert(values: Any, field: str) -> Any:
        values = tuple(values)
        # A table of plain numbers is spared a call for each.
        if rule is _SCALARS[float] and {float, int}.issuperset(map(type, values)):
            with suppress(OverflowError):
                if not math.isnan(sum(numbers := tuple(map(float, values)))):
                    return numbers
        return tuple([rule.apply(value, f"{field}.{index}") for index, value in enumerate(values)])

    return _Rule("a list", lambda value: type(value) in (tuple, list) or _is_list(value), convert)


def _instance_of(cls: type) -> _Rule:
    rule = _Rule(f"a {cls.__name__}", lambda value: isinstance(value, cls))
    if issubclass(cls, Checked) or not is_dataclass(cls):
        return rule._replace(classes=(cls,))
    # A part such as a level cannot know its own field, so its owner checks it.
    return rule._replace(convert=lambda value, field: _check_fields(value, f"{field}."))
