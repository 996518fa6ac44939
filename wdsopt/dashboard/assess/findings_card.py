"""The findings in a list, each with what can be done about it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import panel as pn

from wdsopt.assessment.deficiencies import Concern, Deficiency
from wdsopt.dashboard import fields
from wdsopt.dashboard.style import styled
from wdsopt.dashboard.text import Facts, Note
from wdsopt.dashboard.workspace import Workspace

_CURABLE = Concern.LOW_PRESSURE, Concern.FIRE_FLOW, Concern.EVENT
Action = Callable[[Deficiency], None]


class FindingsCard(pn.viewable.Viewer):
    """Lists the findings. Those that pipes or a tank may cure get buttons to map or cure them."""

    def __init__(
        self, workspace: Workspace, show: Action, by_pipes: Action, by_tank: Action
    ) -> None:
        super().__init__()
        self._workspace, self._shown = workspace, (list[Deficiency](), "")
        self._show, self._cures = (
            show,
            {"Cure it with pipes": by_pipes, "Cure it with a tank": by_tank},
        )
        self._findings = fields.column()
        self._prices = Facts("cure-prices", margin=(4, 8), visible=False)
        self._layout = pn.Column(
            self._prices,
            self._findings,
            **styled("findings scrolls shrinks", sizing_mode="stretch_both", margin=0),
        )

    def show(self, findings: Sequence[Deficiency], otherwise: str) -> None:
        """List the findings, or show the text `otherwise` if there are none."""
        if (list(findings), otherwise) != self._shown:
            self._shown = list(findings), otherwise
            rows = [part for finding in findings for part in self._parts(finding)]
            self._findings.objects = rows or [Note(otherwise, margin=12)]

    def show_prices(self, cures: Sequence[tuple[str, str]], *, has_fire_flow: bool) -> None:
        """List each cure with its price, above the findings."""
        self._prices.pane.visible = bool(cures)
        caption = "Cures for the same needs"
        if not has_fire_flow:  # which the findings below test all the same
            caption += ", without the hydrants' fire flow"
        self._prices.say(caption, (), cures)

    def __panel__(self) -> pn.Column:
        return self._layout

    def _parts(self, finding: Deficiency) -> list[Any]:
        words = Note(finding.text, look="finding", margin=(6, 4, 0, 4))
        if finding.concern not in _CURABLE:
            return [words]
        buttons = (
            fields.button(
                label, partial(action, finding), self._workspace, look="small", **fields.SNUG
            )
            for label, action in {"Map it": self._show, **self._cures}.items()
        )
        name = finding.concern.replace(" ", "-")
        return [
            words,
            pn.Row(*buttons, **styled(f"bar {name}", sizing_mode="stretch_width", margin=(0, 10))),
        ]
