"""Text components. All text is escaped here, so that a user's text is never markup."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any, Literal

import panel as pn

from wdsopt.dashboard.declared import flags_as_labels
from wdsopt.dashboard.style import styled
from wdsopt.plots.scales import BEFORE, SERIES, WARNING
from wdsopt.wording import counted

Tone = Literal["plain", "good", "caution", "bad"]

_COLOURS = {"plain": "#8a909955", "good": SERIES[2], "caution": BEFORE, "bad": WARNING}
_SIGNS = {"plain": "", "good": "✓ ", "caution": "⚠ ", "bad": "✕ "}


def text_pane(text: str, look: str, **options: Any) -> pn.pane.HTML:
    """A pane of escaped text. `look` names classes of the stylesheet."""
    options = {"disable_math": True, "sizing_mode": "stretch_width", **options}
    return pn.pane.HTML(escape(text), **styled(look, **options))


def heading(text: str) -> pn.pane.HTML:
    return text_pane(text.upper(), "heading", margin=(10, 12, 0, 12))


def _paragraphs(lines: Iterable[str], look: str = "") -> str:
    texts = (escape(flags_as_labels(line)) for line in lines if line)
    return "".join(f'<div class="text {look}">{text}</div>' for text in texts)


class _TextViewer(pn.viewable.Viewer):
    def __init__(self, look: str, **options: Any) -> None:
        super().__init__()
        self.pane = text_pane("", look, **options)

    def __panel__(self) -> pn.pane.HTML:
        return self.pane


class Note(_TextViewer):
    """Small print. It takes no room while it is empty."""

    def __init__(self, *lines: str, look: str = "note", **options: Any) -> None:
        super().__init__(look, **{"margin": (2, 12), **options})
        self.say(*lines)

    def say(self, *lines: str) -> None:
        """Replace the text, one paragraph for each line."""
        self.pane.param.update(object=_paragraphs(lines), visible=any(lines))


class ProgressNote(_TextViewer):
    """A progress bar over one line of small print."""

    def say(self, line: str, fraction: float) -> None:
        """Replace the text, and fill the bar to `fraction`, from 0 to 1."""
        percent = round(100 * fraction)
        bar = f'role="progressbar" aria-valuenow="{percent}" style="--done:{percent}%"'
        self.pane.object = f'<div class="progress" {bar}></div>{_paragraphs([line])}'


class Banner(_TextViewer):
    """A bold line and plain ones, with a tone that shows as a sign as well as a colour."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **{"margin": (2, 10), **options})

    def say(
        self, headline: str, *lines: str, tone: Tone = "plain", notes: Sequence[str] = ()
    ) -> None:
        """Replace the text. `notes` are collapsed, and open on a click."""
        colour = _COLOURS[tone]
        tint = "transparent" if tone == "plain" else f"{colour}1c"
        summary = f"<summary>{counted(len(notes), 'note')} to read</summary>"
        self.pane.object = (
            f'<div class="banner" role="status" style="--tone:{colour};--tint:{tint}">'
            + f"<details>{summary}{_paragraphs(notes)}</details>" * bool(notes)
            + f"{_paragraphs([_SIGNS[tone] + headline], 'headline')}{_paragraphs(lines)}</div>"
        )


class SvgPane(_TextViewer):
    """Shows an SVG from `plots`, which escapes its text, or else a hint."""

    def __init__(self, hint: str) -> None:
        super().__init__("drawing shrinks", sizing_mode="stretch_both", margin=(4, 2))
        self._hint = hint
        self.clear()

    def show(self, svg: str) -> None:
        self.pane.object = svg

    def clear(self) -> None:
        self.pane.object = f'<div class="empty">{escape(self._hint)}</div>'


class Facts(_TextViewer):
    """A small table, with a column for each of one or two cases. What differs is bold."""

    def say(self, caption: str, cases: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        """Replace the table. Each row is a name, and then a value for each case."""
        lines = ["".join(f"<th>{escape(case)}</th>" for case in ("", *cases))] * (len(cases) > 1)
        for name, *values in rows:
            cells = (
                f'<td class="{"changed" * (value != values[0])}">{escape(value)}</td>'
                for value in values
            )
            lines.append(f"<th>{escape(name)}</th>{''.join(cells)}")
        body = "".join(f"<tr>{line}</tr>" for line in lines)
        self.pane.object = (
            f'<table class="facts"><caption>{escape(caption)}</caption>{body}</table>'
        )
