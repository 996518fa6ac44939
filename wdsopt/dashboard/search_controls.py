"""How to search: the method, its settings, the time and the seed."""

from collections.abc import Mapping
from typing import Any

import panel as pn
import param

from wdsopt.dashboard import fields
from wdsopt.dashboard.declared import page_option
from wdsopt.dashboard.text import Note
from wdsopt.dashboard.workspace import Workspace
from wdsopt.needs.solver_choice import ENGINES
from wdsopt.options import Number
from wdsopt.search.budget import Budget
from wdsopt.search.settings import Settings, setting_names, settings_of

_SECONDS = Number(least=0.1, most=86_400)


class SearchInputs(param.Parameterized):
    """A page's search settings. They are saved, and changing them does not outdate a result."""

    method = param.String(label="Method", doc="The algorithm that searches.")
    settings = param.Dict({}, doc="Each method's settings, by its key.")
    seconds = page_option(
        _SECONDS, "Time (s)", "How long to search. Stop keeps the best so far.", default=10
    )
    seed = page_option(
        Number(least=0, step=1),
        "Seed",
        "The same seed makes the same random choices.",
        empty="random",
    )
    engine = param.String(
        "auto",
        label="Solver",
        doc="What solves each design during the search. EPANET checks the result, whichever it is.",
    )

    def arguments(self) -> dict[str, Any]:
        """The budget, seed and engine, as every study's function takes them."""
        return {"budget": Budget(seconds=self.seconds), "seed": self.seed, "engine": self.engine}


class OpenEndedSearch(SearchInputs):
    """The search settings of a study that can end by itself."""

    seconds = page_option(
        _SECONDS,
        "Time (s)",
        "How long to search in all. Empty: until the method has run its course.",
        empty="auto",
    )


def engine_choice(
    search: SearchInputs, workspace: Workspace, engines: Mapping[str, str] = ENGINES
) -> Any:
    """The drop-down that chooses the hydraulic solver."""
    return fields.choice(search, "engine", workspace, engines)


def budget_controls(search: SearchInputs, workspace: Workspace) -> list[Any]:
    """The rows for the time, the seed and the solver."""
    seconds, seed = (fields.field(search, name, workspace) for name in ("seconds", "seed"))
    return [fields.row(seconds, seed), fields.row(engine_choice(search, workspace))]


class MethodPicker(pn.viewable.Viewer):
    """A button for each method, over a form made from the chosen one's parameters."""

    def __init__(
        self,
        search: SearchInputs,
        methods: Mapping[str, type[Settings]],
        workspace: Workspace,
        labels: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__()
        self._search, self._methods, self._workspace = search, methods, workspace
        self._forms: dict[str, tuple[Settings, pn.Column]] = {}
        options = {key: (labels or {}).get(key, method.title) for key, method in methods.items()}
        self._layout = fields.column()
        if len(methods) > 1:
            picker = fields.choice(search, "method", workspace, options, as_buttons=True)
            self._layout.append(fields.row(picker))
        search.param.watch(self._show, ["method", "settings"])
        self._show()

    def method(self) -> Any:
        """Return a copy of the chosen method's settings, which later edits do not change."""
        key = self._search.method
        return self._methods[key](**self._search.settings.get(key, {}))

    def __panel__(self) -> pn.Column:
        return self._layout

    def _show(self, *_: object) -> None:
        key = self._search.method
        if key not in self._forms:
            self._forms[key] = self._form(self.method())
            self._layout.append(self._forms[key][1])
        self._forms[key][0].param.update(settings_of(self.method()))
        for other, (_method, form) in self._forms.items():
            form.visible = other == key

    def _form(self, method: Settings) -> tuple[Settings, pn.Column]:
        def controls(names: list[str]) -> list[pn.Row]:
            return fields.in_pairs([fields.field(method, name, self._workspace) for name in names])

        def keep(*_: object) -> None:
            self._search.settings = {**self._search.settings, method.key: settings_of(method)}

        names = setting_names(method)
        folded = [name for name in names if (method.param[name].precedence or 0) > 0]
        form = fields.column(
            Note(method.summary, method.citation), *controls([n for n in names if n not in folded])
        )
        if folded:
            form.append(fields.fold("More settings", lambda: controls(folded), self._workspace))
        if names:
            method.param.watch(keep, names)
        return method, form
