"""Find the page's models quickly.

Bokeh walks them all whenever one is added, and works out every unset property's default on the
way. A model can only be among the values that are stored, and those alone take half the time.
"""

from collections.abc import Callable
from typing import Any

import bokeh.model.util as walk
from bokeh.core.has_props import HasProps


def _visit_stored(value: Any, visitor: Callable[[Any], None]) -> None:
    if not isinstance(value, HasProps):
        walk.visit_value_and_its_immediate_references(value, visitor)
        return
    stored = {
        *value._property_values,
        *value._unstable_default_values,
        *value._unstable_themed_values,
    }
    for name in value.properties_with_refs():
        if name in stored:
            walk.visit_value_and_its_immediate_references(getattr(value, name), visitor)


def patch_model_walk() -> None:
    """Replace Bokeh's search for referenced models by one that visits stored values only."""
    walk.visit_immediate_value_references = _visit_stored
