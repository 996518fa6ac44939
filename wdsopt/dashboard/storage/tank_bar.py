"""The chosen tank in words, with its tower and volume to change by hand."""

from collections.abc import Callable

import panel as pn
import param

from wdsopt.dashboard import fields
from wdsopt.dashboard.declared import page_option
from wdsopt.dashboard.storage.inspection import TankInspection
from wdsopt.dashboard.style import styled
from wdsopt.dashboard.text import Banner, Tone
from wdsopt.dashboard.workspace import Workspace
from wdsopt.options import Number
from wdsopt.units import Quantity, Units
from wdsopt.wording import counted


class _ByHand(param.Parameterized):
    tower_m = page_option(
        Number(Quantity.LENGTH, least=0, most=1000),
        "Tower",
        "The floor over the ground.",
        default=0,
    )
    volume_m3 = page_option(
        Number(Quantity.VOLUME, least=1, most=1e7), "Volume", "It keeps its height.", default=1
    )


class TankBar(pn.viewable.Viewer):
    def __init__(
        self,
        workspace: Workspace,
        adjust: Callable[[float, float], None],
        pin: Callable[[], None],
        choose: Callable[[], None],
    ) -> None:
        super().__init__()
        self._workspace, self._by_hand, self._is_showing = workspace, _ByHand(), False
        self._words = Banner("site", margin=(2, 3), styles={"flex": "1 1 20em"})
        boxes = [fields.field(self._by_hand, name, workspace) for name in ("tower_m", "volume_m3")]
        for box in boxes:
            box.param.update(
                sizing_mode=None, width=None, margin=3, styles={"flex": "none", "width": "8.6em"}
            )
        self._pin = fields.button("Pin", pin, workspace, **fields.SNUG)
        self._choose = fields.button(
            "Choose",
            choose,
            workspace,
            description="Make it the result, to adopt or download.",
            **fields.SNUG,
        )
        self._controls = *boxes, self._pin, self._choose
        self._layout = pn.Row(
            self._words,
            *self._controls,
            **styled("bar", sizing_mode="stretch_width", margin=(2, 7)),
        )
        by_hand = self._by_hand

        def typed(*_: object) -> None:
            if not self._is_showing:
                adjust(by_hand.tower_m, by_hand.volume_m3)

        by_hand.param.watch(typed, ["tower_m", "volume_m3"])

    def show(self, inspection: TankInspection, *, is_pinned: bool, can_choose: bool) -> None:
        tank = inspection.tank
        for control in self._controls:
            control.visible = tank is not None
        self._pin.label = "Unpin" if is_pinned else "Pin"
        self._choose.disabled = not (can_choose and inspection.checked)
        if tank is None:
            self._words.say(
                inspection.status or "No site chosen",
                "Click a junction to see the cheapest tank there.",
            )
            return
        self._is_showing = True
        self._by_hand.param.update(tower_m=max(tank.tower_height_m, 0), volume_m3=tank.volume_m3)
        self._is_showing = False
        words, tone = _outcome(inspection, self._workspace.units)
        self._words.say(f"Tank at {tank.site.name}: {tank.cost:,.0f}", words, tone=tone)

    def __panel__(self) -> pn.Row:
        return self._layout


def _outcome(inspection: TankInspection, units: Units) -> tuple[str, Tone]:
    checked, tank, explorer = inspection.checked, inspection.tank, inspection.explorer
    if inspection.status:
        return f"An estimate. {inspection.status}", "plain"
    if not (checked and tank and explorer):
        is_current = inspection.preview and inspection.preview.tank is tank
        first = (
            f"At first sight it cures {counted(len(inspection.preview.cured), 'junction')}. "
            if inspection.preview and is_current
            else ""
        )
        return f"{first}EPANET is checking it over 14 days…", "plain"
    if excess := explorer.problem.bounds.excess(
        tank.tower_height_m, tank.design.height_m, tank.volume_m3, units
    ):
        return f"It cannot be built: {excess}.", "bad"
    if checked.flaws or not checked.check.solved:
        flaw = checked.flaws[0].describe(units) if checked.flaws else "it does not settle"
        return f"It will not do: {flaw}.", "bad"
    cured = len({*explorer.short_today} - {*checked.short})
    duty = checked.duties[checked.tanks.index(tank)]
    if checked.short:
        left = counted(len(checked.short), "junction")
        return f"It cures {cured:,}, and leaves {left} short. {duty.describe()}", "caution"
    words = f"It meets the need, and cures {counted(cured, 'junction')}. {duty.describe()}"
    return words, "caution" if duty.is_stale else "good"
