"""Pick pipes on the map or by tag, and say what may be done to them."""

from collections.abc import Callable, Iterable
from typing import Any

import param

from wdsopt.dashboard import fields
from wdsopt.dashboard.page_map import PageMap
from wdsopt.dashboard.sizing.inputs import SizingInputs
from wdsopt.dashboard.text import Note
from wdsopt.dashboard.workspace import Workspace
from wdsopt.errors import InputError
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import NEUTRAL, SERIES
from wdsopt.sizing.problem.roles import pipes_by_tag

_ROLES = {
    "sized": "Size anew",
    "fixed": "Leave alone",
    "duplicated": "Keep or duplicate",
    "replaceable": "Keep or replace",
    "either": "Keep, duplicate or replace",
}
_COLOURS = (SERIES[4], NEUTRAL, SERIES[2], SERIES[1], SERIES[5])
_MARKERS = {
    role: Marker(label, colour=colour, along_links=True)
    for (role, label), colour in zip(_ROLES.items(), _COLOURS, strict=True)
}
_PICKED = Marker("Picked", along_links=True)
_GROUPED = Marker("Shares a size", "square", SERIES[3])
_REPRICED = Marker("Price factor", "diamond", SERIES[6])


class _Pricing(param.Parameterized):
    factor = param.Number(
        1.5,
        bounds=(0.01, 100),
        label="Price factor",
        doc="For picked pipes, such as in a main road.",
    )


class PipeRoles:
    """The controls and map markers for pipe roles, size groups and price factors."""

    def __init__(
        self,
        inputs: SizingInputs,
        workspace: Workspace,
        network_map: PageMap,
        is_picking: Callable[[], bool],
    ) -> None:
        self._inputs, self._workspace, self._map = inputs, workspace, network_map
        self._picked: set[str] = set()
        self._pricing = _Pricing()
        self._note = Note(css_classes=["picked-pipes"])
        self._tags = fields.select("Pick by tag", self._pick_tag, workspace)
        network_map.on_click(link=lambda pipe: self._pick(self._picked ^ {pipe}), when=is_picking)
        network_map.on_lasso(lambda _, pipes: self._pick({*self._picked, *pipes}), when=is_picking)
        workspace.param.watch(lambda _: self._pick(()), "loaded")

    def controls(self) -> list[Any]:
        workspace = self._workspace
        lasso = fields.toggle("Draw round an area", self._map.use_lasso, workspace)
        actions = {
            "Size these alone": self._size_alone,
            **{label: lambda role=role: self._assign_role(role) for role, label in _ROLES.items()},
            "Share one size": self._group,
            "Apply the price factor": self._reprice,
        }

        def act(label: str) -> None:
            if not self._picked:
                raise InputError("Pick some pipes first: click them on the map.")
            actions[label]()
            self._pick(())
            lasso.value = False
            self._map.use_lasso(False)

        menu = fields.menu("Picked pipes", act, workspace, items=list(actions))
        return [
            self._note,
            fields.row(lasso, self._tags),
            fields.row(menu, fields.button("Start over", self._reset, workspace)),
            fields.row(
                fields.choice(self._inputs, "default_role", workspace, _ROLES),
                fields.field(self._pricing, "factor", workspace),
            ),
        ]

    def draw(self) -> None:
        inputs = self._inputs
        for role, marker in _MARKERS.items():
            self._map.mark(marker, links=(p for p, given in inputs.roles.items() if given == role))
        self._map.mark(_GROUPED, links=(pipe for group in inputs.groups for pipe in group))
        self._map.mark(_REPRICED, links=inputs.price_factors)
        self._map.mark(_PICKED, links=sorted(self._picked))
        tags = pipes_by_tag(self._workspace.network)
        self._tags.param.update(options=["", *tags], visible=bool(tags))
        count = len(self._picked)
        self._note.say(
            f"{count:,} picked. Choose what to do with them below."
            if count
            else "Click pipes on the map to pick them."
        )

    def _pick(self, links: Iterable[str]) -> None:
        self._picked = set(links) & set(self._workspace.network.links.pipe_ids)
        self.draw()

    def _pick_tag(self, tag: str) -> None:
        if tag:
            self._pick({*self._picked, *pipes_by_tag(self._workspace.network)[tag]})
            self._tags.value = ""

    def _assign_role(self, role: str) -> None:
        self._inputs.roles = {**self._inputs.roles, **dict.fromkeys(sorted(self._picked), role)}

    def _reprice(self) -> None:
        factors = {
            **self._inputs.price_factors,
            **dict.fromkeys(sorted(self._picked), self._pricing.factor),
        }
        self._inputs.price_factors = {
            pipe: factor for pipe, factor in factors.items() if factor != 1
        }

    def _size_alone(self) -> None:
        roles = dict.fromkeys(sorted(self._picked), "sized")
        self._inputs.param.update(default_role="fixed", roles=roles, groups=())

    def _group(self) -> None:
        others = (tuple(p for p in group if p not in self._picked) for group in self._inputs.groups)
        self._inputs.groups = (*filter(None, others), tuple(sorted(self._picked)))

    def _reset(self) -> None:
        default = self._inputs.default_role
        default = "sized" if default == "fixed" else default
        self._inputs.param.update(default_role=default, roles={}, groups=(), price_factors={})
        self._pick(())
