"""Finds the models and the products in their folders, so that no list of them is kept by hand."""

import inspect
import pkgutil
from importlib import import_module
from types import ModuleType
from typing import Any

from solvers import models, products
from solvers.models.base import Model
from solvers.products.base import Product


def _classes_in(package: ModuleType, base: type) -> dict[str, Any]:
    """The public, concrete dataclasses that derive from `base` in the files of `package`, by name."""
    found = {}
    for file in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        for name, each in inspect.getmembers(import_module(file.name), inspect.isclass):
            is_concrete = "__dataclass_fields__" in vars(each) and not inspect.isabstract(each)
            if is_concrete and each.__module__ == file.name and issubclass(each, base) and name[0] != "_":
                found[name] = each
    return found


MODELS: dict[str, type[Model]] = _classes_in(models, Model)
PRODUCTS: dict[str, type[Product]] = _classes_in(products, Product)
