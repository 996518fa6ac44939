"""The slider that moves every view through the day."""

import numpy as np

from wdsopt.dashboard.play_bar import PlayBar
from wdsopt.dashboard.workspace import Workspace
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.units import format_clock

_FRAME_S = 0.45


class TimeBar(PlayBar):
    """The time slider, which sets `Workspace.time_s`. It is hidden for a steady state."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Play", _FRAME_S, self._move, repeats=True)
        self._workspace, self._times_s = workspace, np.zeros(1, dtype=int)

    def show_times(self, run: Simulation, *, is_wanted: bool) -> None:
        """Offer this run's reporting times, and mark its peak."""
        times = run.network.times
        self._times_s = run.times_s[run.times_s % times.report_step_s == 0]
        position, peak = map(self._position, (self._workspace.time_s, run.times_s[run.peak_step]))
        clock = format_clock(times.start_clock_s + self._times_s[position])
        self.show(len(self._times_s) * is_wanted, position, clock, peak)

    def _position(self, time_s: int) -> int:
        return max(0, int(np.searchsorted(self._times_s, time_s, side="right")) - 1)

    def _move(self, position: int) -> None:
        if position != self._position(self._workspace.time_s):
            self._workspace.time_s = int(self._times_s[min(position, len(self._times_s) - 1)])
