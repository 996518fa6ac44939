"""Go back through a finished search, one best design after another."""

from collections.abc import Callable

from wdsopt.dashboard.play_bar import PlayBar
from wdsopt.dashboard.sizing.search_log import Snapshot
from wdsopt.dashboard.workspace import Workspace

_FRAME_S = 0.3


class Replay(PlayBar):
    """A slider over the search's successive best designs. Its last position is the result."""

    def __init__(self, workspace: Workspace, changed: Callable[[], None]) -> None:
        super().__init__(workspace, "Replay", _FRAME_S, self._move, repeats=False)
        self._changed = changed
        self._all: tuple[Snapshot, ...] = ()
        self._frames: list[Snapshot] = []
        self._position = 0

    @property
    def snapshot(self) -> Snapshot | None:
        """The snapshot at the slider's position, or None at its end."""
        return next(iter(self._frames[self._position :]), None)

    def offer(self, snapshots: tuple[Snapshot, ...]) -> None:
        """Load a search's snapshots, one frame for each distinct design, and go to the end."""
        if snapshots is self._all:
            return
        firsts: dict[bytes, Snapshot] = {}
        for one in snapshots:
            firsts.setdefault(one.best.design.tobytes(), one)
        self._all, self._frames = snapshots, list(firsts.values())
        self._place(len(self._frames))

    def _move(self, position: int) -> None:
        self._place(min(position, len(self._frames)))
        self._changed()

    def _place(self, position: int) -> None:
        self._position = position
        caption = step_name(self.snapshot) if self.snapshot else "The result"
        self.show(len(self._frames) + 1, position, caption)


def step_name(snapshot: Snapshot) -> str:
    """Return "Generation 12" for a method with a population, else "Step 12"."""
    has_population = snapshot.diversity >= 0
    return f"{'Generation' if has_population else 'Step'} {snapshot.step:,}"
