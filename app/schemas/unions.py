"""Unions that gather their own members, so that a new schema joins by being written."""

import inspect
import sys
from functools import cache, reduce
from operator import or_
from typing import Annotated, Any, get_args

from pydantic import BaseModel, Field, GetCoreSchemaHandler, GetPydanticSchema
from pydantic_core import CoreSchema


@cache
def variants(base: type[BaseModel]) -> tuple[type[BaseModel], ...]:
    """The schemas in the module of `base` that derive from it and have a `type`, in the order written."""
    classes = filter(inspect.isclass, vars(sys.modules[base.__module__]).values())
    return tuple(each for each in classes if issubclass(each, base) and tags(each))


def tags(schema: type[BaseModel]) -> tuple[str, ...]:
    """The values that its `type` takes. A schema that is only a base for others has none."""
    field = schema.model_fields.get("type")
    return get_args(field.annotation) if field else ()


def _tagged_union(bases: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
    union = reduce(or_, (each for base in get_args(bases) or [bases] for each in variants(base)))
    return handler.generate_schema(Annotated[union, Field(discriminator="type")])


#: `Annotated[Base, ANY_VARIANT]` takes any of `variants(Base)`, as they are when a request's schema is built.
ANY_VARIANT = GetPydanticSchema(_tagged_union)
