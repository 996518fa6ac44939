"""Where tanks may go, and what can be built."""

from functools import partial
from typing import Any

from wdsopt.dashboard import fields
from wdsopt.dashboard.search_controls import engine_choice
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.tanks.modes import mode_buttons
from wdsopt.dashboard.text import Note
from wdsopt.network.decoding import UserFile
from wdsopt.options import options_of
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import NEUTRAL, SERIES
from wdsopt.tanks.costing import TankBounds
from wdsopt.tanks.input_tables import read_plots, read_tank_prices
from wdsopt.wording import counted

_ALLOWED, _RULED_OUT = Marker("Allowed", "circle", NEUTRAL), Marker("Ruled out", "cross", NEUTRAL)
_PLOT = Marker("Plot", "square", SERIES[2])


class StorageSidebar:
    def __init__(self, page: StudyPage) -> None:
        self._page, self._drawing = page, ""  # the input that the lasso adds to
        workspace, form = page.workspace, page.form
        self._sites_note, self._prices_note = Note(), Note()
        page.views.map.on_lasso(self._take_lasso)
        self.controls = [
            mode_buttons(page),
            *form.rows("count"),
            form.fold("Sites and plots", "sites", "excluded", self._site_controls),
            form.fold("Sizes and prices", *options_of(TankBounds), self._price_controls),
            fields.fold(
                "Solver", lambda: [fields.row(engine_choice(page.search, workspace))], workspace
            ),
        ]

    def draw(self) -> None:
        inputs, network_map = self._page.inputs, self._page.views.map
        network_map.mark(_ALLOWED, nodes=inputs.sites)
        network_map.mark(_RULED_OUT, nodes=inputs.excluded)
        network_map.mark(_PLOT, nodes=(plot.node for plot in inputs.plots))
        everywhere = () if inputs.plots else self._page.workspace.network.nodes.junction_ids
        junctions = len({*(inputs.sites or everywhere)} - {*inputs.excluded})
        plots = f" and {counted(len(inputs.plots), 'plot')}" * bool(inputs.plots)
        self._sites_note.say(f"{counted(junctions, 'junction')}{plots} will be tried.")
        self._prices_note.say(f"Prices: {inputs.prices.name}.")

    def _site_controls(self) -> list[Any]:
        inputs, workspace = self._page.inputs, self._page.workspace
        about = "CSV or .xlsx with the columns Plot, Junction, Ground level and Main length."
        everywhere = partial(inputs.param.update, sites=(), excluded=(), plots=())
        return [
            *fields.in_pairs(
                [
                    fields.button("Draw: rule in", partial(self._draw_area, "sites"), workspace),
                    fields.button(
                        "Draw: rule out", partial(self._draw_area, "excluded"), workspace
                    ),
                    fields.upload(
                        "Plots of land",
                        self._take_plots,
                        workspace,
                        look="plots-upload",
                        description=about,
                    ),
                    fields.button("All junctions", everywhere, workspace),
                ]
            ),
            self._sites_note,
        ]

    def _price_controls(self) -> list[Any]:
        workspace = self._page.workspace
        about = "CSV or .xlsx with a volume and a price, for a 30 m tower, on each row."
        prices = fields.upload(
            "Prices", self._take_prices, workspace, look="tank-prices-upload", description=about
        )
        return [fields.row(prices), self._prices_note]

    def _take_plots(self, file: UserFile) -> None:
        plots = self._page.inputs.plots = read_plots(file, self._page.workspace.network)
        self._page.workspace.tell(
            " ".join([f"Read {counted(len(plots), 'plot')}.", *plots[0].notes])
        )

    def _take_prices(self, file: UserFile) -> None:
        prices = self._page.inputs.prices = read_tank_prices(
            file, self._page.workspace.network.units
        )
        self._page.workspace.tell(" ".join([f"Read {len(prices.prices)} prices.", *prices.notes]))

    def _draw_area(self, name: str) -> None:
        self._drawing = name
        self._page.view_choice.select("Map")
        self._page.views.map.use_lasso(True)
        self._page.workspace.tell(
            f"Drag round the junctions that may {'' if name == 'sites' else 'not '}take a tank."
        )

    def _take_lasso(self, junctions: list[str], _pipes: list[str]) -> None:
        if junctions and self._drawing:
            page, inputs = self._page, self._page.inputs
            page.views.map.use_lasso(False)
            page.workspace.message = None
            both = {
                name: tuple(one for one in getattr(inputs, name) if one not in junctions)
                for name in ("sites", "excluded")
            }
            # With no site left to allow, an empty list would allow them all.
            both["sites"] = (
                both["sites"] if both["sites"] or self._drawing == "sites" else inputs.sites
            )
            inputs.param.update({**both, self._drawing: (*both[self._drawing], *junctions)})
