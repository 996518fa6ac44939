"""Save and open a project."""

from functools import partial
from pathlib import PurePath
from typing import Any

from wdsopt.dashboard import fields
from wdsopt.dashboard.browser import Browser
from wdsopt.dashboard.projects import open_work, work_bytes
from wdsopt.dashboard.workspace import Workspace
from wdsopt.exports.project import SUFFIX
from wdsopt.network.decoding import UserFile


def open_project_file(workspace: Workspace, file: UserFile) -> None:
    workspace.open(file.name, partial(open_work, file))


def project_buttons(workspace: Workspace, browser: Browser) -> list[Any]:
    saving = workspace.background_task()

    def save() -> None:
        name = PurePath(workspace.network.name).stem + SUFFIX
        saving.request(partial(work_bytes, workspace.work), partial(browser.save_as, name))

    take = partial(open_project_file, workspace)
    return [
        fields.upload(
            "Open project",
            take,
            workspace,
            icon="folder",
            look="flat project-upload",
            **fields.SNUG,
        ),
        fields.button("Save project", save, workspace, icon="disk", look="flat", **fields.SNUG),
    ]
