import time

import pytest

from wdsopt.dashboard.main_area import MainArea
from wdsopt.dashboard.sizing.page import SizingPage
from wdsopt.dashboard.workspace import Workspace, example_work


def tick_until(workspace, condition):
    give_up = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < give_up, workspace.message
        workspace.tick()
        time.sleep(0.005)


class Tab:
    """A tab's state and its sizing page, without a browser."""

    def __init__(self, example="two-loop"):
        self.workspace = Workspace(example_work(example))
        self.page = SizingPage(self.workspace, MainArea(self.workspace))
        self.page.set_active(True)
        self.page.search.param.update(
            seconds=60, seed=1, pace=0, settings={"ga": {"generations": 30}}
        )

    def wait(self, condition):
        tick_until(self.workspace, condition)

    def wait_until_idle(self):
        self.wait(lambda: not self.workspace.activity and not self.page.runner.is_active)

    def run(self):
        self.page.start()
        self.wait_until_idle()
        return self.page.result


@pytest.fixture
def open_tab():
    return Tab


@pytest.fixture
def tab():
    return Tab()
