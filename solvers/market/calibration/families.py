"""The models that can be calibrated: those that state a `search_space` of their own."""

from solvers.discovery import MODELS
from solvers.models.search_space import SearchSpace

# An inherited space would build the parent, or leave out the parameters that the child adds.
_SPACES = [each.search_space() for each in MODELS.values() if "search_space" in vars(each)]

#: The simplest come first.
FAMILIES: dict[str, SearchSpace] = {
    space.model_type: space for space in sorted(filter(None, _SPACES), key=lambda space: len(space.axes))
}
