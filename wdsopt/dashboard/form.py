"""Lay out the controls of a set of inputs by name, so that no option can be left out."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import panel as pn
import param

from wdsopt.dashboard import fields
from wdsopt.dashboard.declared import Declared
from wdsopt.dashboard.workspace import Workspace
from wdsopt.options import SWITCH

#: An input's name, or a function that makes other controls.
Part = str | Callable[[], Sequence[Any]]
_LONGEST_PAIRED_LABEL = 15  # characters that fit, with a unit, in half the sidebar's width


class Form:
    """Makes controls for `inputs`, and remembers which inputs have a place."""

    def __init__(self, inputs: param.Parameterized, workspace: Workspace) -> None:
        self._inputs, self._workspace = inputs, workspace
        self._placed: set[str] = set()

    def field(self, name: str) -> Any:
        """The control of one input."""
        self._placed.add(name)
        return fields.field(self._inputs, name, self._workspace)

    def buttons(self, name: str) -> pn.Row:
        """A row of radio buttons for a choice."""
        self._placed.add(name)
        return fields.row(fields.choice(self._inputs, name, self._workspace, as_buttons=True))

    def rows(self, *parts: Part) -> list[Any]:
        """The controls of the parts, in order. Neighbours with short labels share a row."""
        rows: list[Any] = []
        half_full: pn.Row | None = None
        for part in parts:
            if not isinstance(part, str):
                rows += part()
                half_full = None
            elif fields.option_of(self._inputs.param[part]).kind is SWITCH:
                rows.append(self.field(part))
                half_full = None
            else:
                is_short = len(self._inputs.param[part].label) <= _LONGEST_PAIRED_LABEL
                if is_short and half_full is not None:
                    half_full.append(self.field(part))
                    half_full = None
                else:
                    rows.append(fields.row(self.field(part)))
                    half_full = rows[-1] if is_short else None
        return rows

    def later(self, *parts: Part) -> Callable[[], list[Any]]:
        """Reserve a place for the parts, and return a function that makes their `rows`."""
        self._placed.update(part for part in parts if isinstance(part, str))
        return partial(self.rows, *parts)

    def fold(self, title: str, *parts: Part) -> pn.Column:
        """A collapsible section of the parts, which are made when it is first opened."""
        return fields.fold(title, self.later(*parts), self._workspace)

    def rest(self, title: str) -> list[pn.Column]:
        """A fold with every declared input that has no place yet, if there is any."""
        names = [
            name
            for name, parameter in self._inputs.param.objects(instance=False).items()
            if isinstance(parameter, Declared) and name not in self._placed
        ]
        return [self.fold(title, *names)] if names else []
