"""What one page wants the shared network views to show."""

from collections.abc import Callable

from wdsopt.dashboard.network_views import NetworkViews, ViewState
from wdsopt.dashboard.page_map import PageMap
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.needs.limits import Limits
from wdsopt.plots.colouring import MEASURES, Colouring
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import WARNING

VIOLATION = Marker("Outside limits", "inverted_triangle", WARNING)


class PageViews:
    """A page's access to the shared network views.

    The page lists `map_view`, `contours`, `difference` and `histogram_view` in its `ViewChoice`.
    """

    def __init__(self, shared: NetworkViews) -> None:
        self._shared, self.map = shared, PageMap(shared.map)
        self.state = ViewState(self.map)
        self.map_view, self.histogram_view = shared.map.figure, shared.histogram.figure
        self.contours, self.difference = shared.contours, shared.difference

    @property
    def is_active(self) -> bool:
        return self.map.is_active

    def set_active(self, active: bool) -> None:
        self.map.set_active(active)
        if active:
            self._shared.set_page(self.state)

    def show(
        self,
        before: Simulation,
        after: Simulation | None = None,
        *,
        titles: tuple[str, str] = ("Before", "After"),
        limits: Limits | None = None,
    ) -> None:
        """Show one simulation, or compare two, of which the map shows `after`.

        Their junctions must begin in the same order.
        """
        state = self.state
        state.runs = ((titles[0], before), *([(titles[1], after)] if after else []))
        state.after_title, state.limits = titles[1], limits
        self._draw()

    def offer_colouring(self, name: str, colouring: Callable[[], Colouring]) -> None:
        """Add a study's own entry to "Colour by". `colouring` is called on each redraw."""
        self.state.page_colourings[name] = colouring

    def withdraw_colouring(self, name: str) -> None:
        """Remove an entry from "Colour by", if it is there."""
        if self.state.page_colourings.pop(name, None) and self.state.colour_by == name:
            self.state.colour_by = MEASURES[0]

    def colour_by(self, name: str) -> None:
        self.state.colour_by = name
        self._draw()

    def _draw(self) -> None:
        if self.is_active:
            self._shared.draw()
