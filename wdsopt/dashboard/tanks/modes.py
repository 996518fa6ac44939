"""The Tanks tab has two pages: one for a need, and one for the thesis' ranking."""

from typing import Any

from wdsopt.dashboard import fields
from wdsopt.dashboard.study_page import StudyPage

_MODES = {"Meet a need": "storage", "Rank a trial tank": "tanks"}


def mode_buttons(page: StudyPage) -> Any:
    """The buttons that switch between the two tank pages."""
    own = next(label for label, key in _MODES.items() if key == page.key)

    def switch_page(label: str) -> None:
        buttons.value = own  # for when this page is next seen
        page.workspace.show_page(_MODES[label], {})

    buttons = fields.buttons(list(_MODES), switch_page, page.workspace)
    buttons.value = own
    return fields.row(buttons)
