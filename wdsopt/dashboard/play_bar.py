"""A slider with a play button."""

import time
from collections.abc import Callable

import panel as pn

from wdsopt.dashboard import fields
from wdsopt.dashboard.style import styled
from wdsopt.dashboard.text import Note
from wdsopt.dashboard.workspace import Workspace


class PlayBar(pn.viewable.Viewer):
    """A slider that advances every `frame_s` while playing. Hidden if it has one position."""

    def __init__(
        self,
        workspace: Workspace,
        label: str,
        frame_s: float,
        on_move: Callable[[int], None],
        *,
        repeats: bool,
    ) -> None:
        super().__init__()
        self._on_move, self._frame_s, self._repeats = on_move, frame_s, repeats
        self._next_frame = 0.0
        self._play = fields.toggle(label, lambda _: None, workspace, icon="play", **fields.SNUG)
        self._classes = [f"{label.lower()}-slider"]
        self._slider = pn.widgets.IntSlider(
            start=0, end=1, show_value=False, tooltips=False,
            **styled(*self._classes, sizing_mode="stretch_width", margin=(0, 12)),
        )  # fmt: skip
        fields.on_edit(self._slider, on_move, workspace)
        self._caption = Note(look="position", **fields.SNUG)
        self._layout = pn.Row(
            **styled("bar", sizing_mode="stretch_width", margin=(0, 7, 3, 7), visible=False)
        )
        workspace.every_tick(self._advance)

    def show(
        self, count: int, position: int = 0, caption: str = "", peak: int | None = None
    ) -> None:
        """Set the number of positions, the current one (from 0), and one to mark as the peak."""
        self._layout.visible = count > 1
        if count <= 1:
            self.stop_playing()
            return
        self._slider.param.update(
            end=count - 1,
            value=position,
            css_classes=self._classes + ["marked"] * (peak is not None),
            styles={"--mark": f"{(peak or 0) / (count - 1):.2%}"},
        )
        self._caption.say(caption)
        if not self._layout.objects:
            self._layout.objects = [self._play, self._slider, self._caption]

    def stop_playing(self) -> None:
        self._play.value = False

    def __panel__(self) -> pn.Row:
        return self._layout

    def _advance(self) -> None:
        if self._play.value and time.monotonic() >= self._next_frame:
            position = (self._slider.value + 1) % (self._slider.end + 1)
            self._play.value = self._repeats or position < self._slider.end
            self._on_move(position)
            self._next_frame = time.monotonic() + self._frame_s
