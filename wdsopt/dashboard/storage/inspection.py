"""The tank that the user is looking at, and those that are pinned, worked out in the background."""

import threading
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial

from wdsopt.dashboard.workspace import Workspace
from wdsopt.exports.report_data import Table
from wdsopt.exports.studies.storage import comparison_table
from wdsopt.tanks.storage.checked import CheckedTanks
from wdsopt.tanks.storage.explorer import StorageExplorer, TankPreview
from wdsopt.tanks.storage.planned import PlannedTank
from wdsopt.tanks.storage.problem import LandPlot, StorageProblem
from wdsopt.tanks.storage.siting import SiteQuote

_KEPT = 16


class TankInspection:
    """Previews a tank, and then checks it in full. `changed` is called after each step."""

    def __init__(self, workspace: Workspace, changed: Callable[[], None]) -> None:
        self.explorer: StorageExplorer | None = None
        self.refusal = ""  # why the problem cannot be studied
        self.tank: PlannedTank | None = None
        self.others: tuple[PlannedTank, ...] = ()  # that stand with it
        self.preview: TankPreview | None = None
        self.checked: CheckedTanks | None = None
        self.status = ""  # of a site that is being sized, or has no tank
        self.comparison: Table | None = None
        self._changed, self._compared = changed, tuple[PlannedTank, ...]()
        self._subject: object = None
        self._stop, self._deferred = threading.Event(), workspace.deferred
        self._opening = workspace.background_task(on_error=self._refuse)
        self._previewing, self._sizing, self._checking, self._comparing = (
            workspace.background_task() for _ in range(4)
        )

    @property
    def levels_m(self) -> tuple[float, float] | None:
        """The range of the tank's level, once its day has been run."""
        if not (self.preview and self.preview.tank is self.tank):
            return None
        return float(self.preview.day.level_m.min()), float(self.preview.day.level_m.max())

    def follow(self, subject: object, problem: Callable[[], StorageProblem]) -> bool:
        """Switch to `problem` if its key `subject` is new, and return whether it was."""
        if subject == self._subject:
            return False
        self._subject, self.explorer, self.refusal = subject, None, ""
        self._compared, self.comparison = (), None
        self._comparing.cancel()
        self.show(None)

        @cache
        def explorer() -> StorageExplorer:
            opened = StorageExplorer(problem())
            opened.short_today  # noqa: B018 (it is slow)
            return opened

        def opened(found: StorageExplorer) -> None:
            if subject == self._subject:
                self.explorer, self._check = found, lru_cache(_KEPT)(found.check)
                self._changed()

        self._opening.request(explorer, opened)
        return True

    def show(
        self,
        tank: PlannedTank | None,
        others: Sequence[PlannedTank] = (),
        checked: CheckedTanks | None = None,
    ) -> None:
        """Inspect a tank that stands with `others`. Give `checked` if it has been checked."""
        for task in (self._previewing, self._sizing, self._checking):
            task.cancel()
        self._stop.set()
        self.tank, self.others, self.checked, self.status = tank, tuple(others), checked, ""
        if not (tank and self.explorer):
            self.preview = None
            return

        def previewed(preview: TankPreview) -> None:
            if preview.tank is self.tank:
                self.preview = preview
                if self.status:
                    self._size(tank.site)
                elif not checked:
                    self._checking.request(partial(self._check, *others, tank), was_checked)
                self._changed()

        def was_checked(found: CheckedTanks) -> None:
            if found.tanks[-1] == self.tank:
                self.checked = found
                self._changed()

        # In the next tick, so that the tank's drawing and price reach the browser first.
        self._deferred(self._previewing.request)(
            partial(self.explorer.preview, tank, others), previewed
        )

    def size(self, site: LandPlot, estimate: PlannedTank | None = None) -> None:
        """Search for the cheapest tank at one site, and show an estimate meanwhile."""
        if not self.explorer:
            return
        self.show(estimate)
        self.status = f"Sizing a tank at {site.name}…"
        if not estimate:
            self._size(site)

    def _size(self, site: LandPlot) -> None:
        def sized(quote: SiteQuote | None) -> None:
            self.show(quote.tank if quote else None)
            self.status = "" if quote else f"No sound tank at {site.name} helps."
            self._changed()

        assert self.explorer
        self._stop = threading.Event()
        self._sizing.request(partial(self.explorer.quote, site, self._stop), sized)

    def compare(self, tanks: Sequence[PlannedTank]) -> None:
        if not (explorer := self.explorer) or tuple(tanks) == self._compared:
            return
        self._compared = tanks = tuple(tanks)
        check = self._check

        def compared(table: Table) -> None:
            if tanks == self._compared:
                self.comparison = table
                self._changed()

        self.comparison = None
        if tanks:
            self._comparing.request(
                lambda: comparison_table([check(tank) for tank in tanks], explorer.short_today),
                compared,
            )

    def _refuse(self, reason: str) -> None:
        if not self._opening.is_busy:  # else it is about a problem that has been replaced
            self.refusal = reason
            self._changed()
