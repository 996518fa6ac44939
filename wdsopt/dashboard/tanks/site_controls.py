"""The sidebar's folds for where tanks may go, what can be built, and its price."""

from functools import partial
from typing import Any

from wdsopt.dashboard import fields
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.text import Note
from wdsopt.network.decoding import UserFile
from wdsopt.options import options_of
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import NEUTRAL, SERIES
from wdsopt.tanks.costing import TankBounds
from wdsopt.tanks.input_tables import read_plots, read_tank_prices
from wdsopt.wording import counted

_ALLOWED = Marker("Allowed", "circle", NEUTRAL)
_RULED_OUT = Marker("Ruled out", "cross", NEUTRAL)
_PLOT = Marker("Plot", "square", SERIES[2])


class SiteControls:
    """The two folds, and their markers on the map. Plots are offered if the goal takes them."""

    def __init__(self, page: StudyPage) -> None:
        self._page = page
        self._has_plots = "plots" in page.inputs.param
        self._lassoed = ""  # the input that the lasso adds to
        self._sites_note, self._prices_note = Note(), Note()
        page.views.map.on_lasso(self._take_lasso)
        title = "Sites and plots" if self._has_plots else "Sites"
        self.folds = [
            page.form.fold(title, "sites", "excluded", self._site_buttons),
            page.form.fold("Sizes and prices", *options_of(TankBounds), self._price_buttons),
        ]

    def draw(self) -> None:
        inputs, network_map = self._page.inputs, self._page.views.map
        plots = inputs.plots if self._has_plots else ()
        network_map.mark(_ALLOWED, nodes=inputs.sites)
        network_map.mark(_RULED_OUT, nodes=inputs.excluded)
        network_map.mark(_PLOT, nodes=(plot.node for plot in plots))
        everywhere = () if plots else self._page.workspace.network.nodes.junction_ids
        sites = counted(len({*(inputs.sites or everywhere)} - {*inputs.excluded}), "junction")
        if plots:
            sites += f" and {counted(len(plots), 'plot')}"
        self._sites_note.say(f"{sites} will be tried.")
        self._prices_note.say(f"Prices: {inputs.prices.name}.")

    def _site_buttons(self) -> list[Any]:
        workspace = self._page.workspace
        everywhere = partial(self._page.fill_in, {"sites": (), "excluded": (), "plots": ()})
        buttons = [
            fields.button("Draw: rule in", partial(self._draw_area, "sites"), workspace),
            fields.button("Draw: rule out", partial(self._draw_area, "excluded"), workspace),
            fields.button("All junctions", everywhere, workspace),
        ]
        if self._has_plots:
            about = "CSV or .xlsx with the columns Plot, Junction, Ground level and Main length."
            upload = fields.upload(
                "Plots of land", self._take_plots, workspace, look="plots-upload", description=about
            )
            buttons.append(upload)
        return [*fields.in_pairs(buttons), self._sites_note]

    def _price_buttons(self) -> list[Any]:
        workspace = self._page.workspace
        about = "CSV or .xlsx with a volume and a price, for a 30 m tower, on each row."
        upload = fields.upload(
            "Prices", self._take_prices, workspace, look="tank-prices-upload", description=about
        )
        return [fields.row(upload), self._prices_note]

    def _take_plots(self, file: UserFile) -> None:
        workspace = self._page.workspace
        plots = self._page.inputs.plots = read_plots(file, workspace.network)
        workspace.tell(" ".join([f"Read {counted(len(plots), 'plot')}.", *plots[0].notes]))

    def _take_prices(self, file: UserFile) -> None:
        workspace = self._page.workspace
        prices = self._page.inputs.prices = read_tank_prices(file, workspace.network.units)
        workspace.tell(" ".join([f"Read {len(prices.prices)} prices.", *prices.notes]))

    def _draw_area(self, name: str) -> None:
        self._lassoed = name
        self._page.view_choice.select("Map")
        self._page.views.map.use_lasso(True)
        may = "may" if name == "sites" else "may not"
        self._page.workspace.tell(f"Drag round the junctions that {may} take a tank.")

    def _take_lasso(self, junctions: list[str], _pipes: list[str]) -> None:
        if not (junctions and self._lassoed):
            return
        page, inputs = self._page, self._page.inputs
        page.views.map.use_lasso(False)
        page.workspace.message = None
        sites = tuple(one for one in inputs.sites if one not in junctions)
        excluded = tuple(one for one in inputs.excluded if one not in junctions)
        if self._lassoed == "sites":
            inputs.param.update(sites=(*sites, *junctions), excluded=excluded)
        else:  # with no site left to allow, an empty list would allow them all
            inputs.param.update(sites=sites or inputs.sites, excluded=(*excluded, *junctions))
