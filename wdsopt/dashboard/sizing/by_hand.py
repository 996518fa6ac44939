"""Set sizes by hand on the map, and try to beat the optimiser."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import panel as pn

from wdsopt.dashboard import fields
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.style import styled
from wdsopt.dashboard.text import Banner, Note, Tone
from wdsopt.errors import InputError
from wdsopt.hydraulics.scenarios import DESIGN_DTYPE
from wdsopt.network.decoding import UserFile
from wdsopt.plots.network_map import Marker
from wdsopt.sizing.checking.given_design import check_design, read_design
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.problem.space import Action
from wdsopt.sizing.result import CheckedDesign, checked_design
from wdsopt.units import Quantity

VIEW = "By hand"
_EDITING = Marker("Being sized", along_links=True)


class ByHand(pn.viewable.Viewer):
    """The editor for sizing pipes by hand. EPANET checks each change in the background."""

    def __init__(
        self,
        page: StudyPage,
        problem_factory: Callable[[], Callable[[], SizingProblem]],
        chosen_design: Callable[[], CheckedDesign | None],
    ) -> None:
        """The callbacks give the page's current problem factory, and the optimiser's design."""
        super().__init__()
        self._page, workspace = page, page.workspace
        self._problem_factory, self._chosen_design = problem_factory, chosen_design
        self._check_task = workspace.background_task()
        self._design_factory: Any = None  # the problem factory that `design` belongs to
        self.design: CheckedDesign | None = None
        self._edited_design = np.zeros(0, DESIGN_DTYPE)  # becomes `design` once EPANET checks it
        self._decision, self._options = 0, {"": 0}  # the options by label
        self._score, self._hint = Banner("hand-verdict"), Note()
        self._size = fields.select(
            "Size", lambda label: self._set(self._options.get(label)), workspace
        )
        snug = {**fields.SNUG, "margin": (9, 3, 3, 3)}
        self._layout = pn.Column(
            self._score,
            self._hint,
            fields.row(
                self._size,
                fields.button("Smaller", partial(self._shift, -1), workspace, **snug),
                fields.button("Larger", partial(self._shift, 1), workspace, **snug),
            ),
            pn.Row(
                fields.button("Start again", self._restart, workspace, **fields.SNUG),
                fields.button("Copy the result", self._copy_result, workspace, **fields.SNUG),
                fields.upload(
                    "Check a file",
                    self._check_file,
                    workspace,
                    css_classes=["design-upload"],
                    description="An .inp, or a table with the columns Pipe and Diameter.",
                    **fields.SNUG,
                ),
                **styled("bar", sizing_mode="stretch_width", margin=(0, 6)),
            ),
            **styled("scrolls shrinks", sizing_mode="stretch_both"),
        )
        page.views.map.on_click(link=self._choose_pipe, when=lambda: self.is_open)

    @property
    def is_open(self) -> bool:
        """Whether its view is selected and no search is running."""
        return self._page.view_choice.view == VIEW and not self._page.runner.is_active

    def draw(self) -> None:
        page = self._page
        page.views.map.mark(_EDITING)
        if not self.is_open:
            return
        if self._design_factory is not (factory := self._problem_factory()):
            self._design_factory, self.design, saved = factory, None, page.search.hand_design
            self._score.say("Checking…")
            self._request(lambda problem: checked_design(problem, _starting_design(problem, saved)))
        elif self.design:
            self._draw_score(self.design)
            self._draw_editor(self.design)

    def __panel__(self) -> pn.Column:
        return self._layout

    def _draw_score(self, design: CheckedDesign) -> None:
        optimised, lines = self._chosen_design(), [design.check.verdict(self._page.workspace.units)]
        if optimised and optimised.feasible and not self._page.is_outdated:
            saving = optimised.cost - design.cost
            if design.feasible and saving > 0.5:
                lines.append(f"You beat the optimiser by {saving:,.0f}!")
            else:
                lines.append(f"The optimiser's design costs {optimised.cost:,.0f}.")
        tone: Tone = "good" if design.feasible else "bad"
        self._score.say(f"Your design costs {design.cost:,.0f}", *lines, tone=tone)

    def _draw_editor(self, design: CheckedDesign) -> None:
        space, unit = design.problem.space, self._page.workspace.units[Quantity.DIAMETER]
        decision = self._decision = min(self._decision, len(space.members) - 1)
        pipes = [space.base.links.ids[link] for link in space.members[decision]]
        options = {}
        for option, (action, size) in enumerate(space.options[decision]):
            words = [] if action is Action.SIZE else [action.capitalize()]
            if size is not None:
                words.append(f"{space.catalogue.sizes[size].diameter_m / unit.si:g} {unit.label}")
            options[f"{' '.join(words)} (costs {space.option_cost[decision, option]:,.0f})"] = (
                option
            )
        self._options, value = options, list(options)[self._edited_design[decision]]
        self._size.param.update(options=list(options), value=value, label=f"Pipe {pipes[0]}")
        self._hint.say("Click a pipe on the map, then change its size.")
        self._page.views.map.mark(_EDITING, links=pipes)

    def _choose_pipe(self, pipe: str) -> None:
        if not self.design:
            return
        space = self.design.problem.space
        twins = {twin: link for link, twin in space.twin_ids.items()}
        link = twins.get(pipe, space.base.links.index.get(pipe))
        for decision, members in enumerate(space.members):
            if link in members:
                self._decision = decision
                self._draw_editor(self.design)
                return
        self._hint.say(f"Link {pipe} is fixed. Click another.")

    def _shift(self, by: int) -> None:
        if self.design:
            top = self.design.problem.space.option_counts[self._decision] - 1
            self._set(int(np.clip(self._edited_design[self._decision] + by, 0, top)))

    def _set(self, option: int | None) -> None:
        if self.design and option is not None and option != self._edited_design[self._decision]:
            wanted = self._edited_design = self._edited_design.copy()
            wanted[self._decision] = option
            self._request(lambda problem: checked_design(problem, wanted))

    def _restart(self) -> None:
        self._request(lambda problem: checked_design(problem, _starting_design(problem, ())))

    def _copy_result(self) -> None:
        result = self._chosen_design()
        if result is None or self._page.is_outdated:
            raise InputError("There is no result for these inputs yet. Press Run first.")
        self._request(lambda _: result)

    def _check_file(self, file: UserFile) -> None:
        self._request(lambda problem: check_design(problem, read_design(file, problem)))

    def _request(self, check: Callable[[SizingProblem], CheckedDesign]) -> None:
        problem = self._problem_factory()

        def checked(design: CheckedDesign) -> None:
            if problem is self._design_factory and not self._check_task.is_busy:
                self.design, self._edited_design = design, design.design
                self._page.search.hand_design = tuple(design.design.tolist())
                self._page.refresh()

        self._check_task.request(lambda: check(problem()), checked)


def _starting_design(problem: SizingProblem, saved: tuple[int, ...]) -> np.ndarray:
    """The saved design if it still fits the problem; else today's, or the largest."""
    space, design = problem.space, np.array(saved, DESIGN_DTYPE)
    if design.shape == space.option_counts.shape and (design < space.option_counts).all():
        return design
    return space.largest_design if space.present_design is None else space.present_design
