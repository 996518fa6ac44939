"""A tank and its connection, and how they are written into a network."""

from typing import NamedTuple

import numpy as np

from wdsopt.changes.tanks import TankDesign
from wdsopt.hydraulics.reading import read_edited
from wdsopt.network.editor import InpEditor
from wdsopt.network.model import HeadLoss, Network
from wdsopt.units import Quantity

NO_TOP_M = 1e4
_SMOOTH_PIPE = {
    HeadLoss.HAZEN_WILLIAMS: 140.0,
    HeadLoss.DARCY_WEISBACH: 5e-5,
    HeadLoss.CHEZY_MANNING: 0.01,
}


class WithTank(NamedTuple):
    """A network with a new tank, and the ids of that tank and its pipe."""

    network: Network
    tank: str
    pipe: str


def add_tank(network: Network, design: TankDesign) -> WithTank:
    """Write the tank and its pipe into the network's .inp text, and read it back."""
    editor = InpEditor(network)
    tank, pipe = editor.new_id(f"Tank-{design.node}"), editor.new_id(f"Riser-{design.node}")
    sizes_m = design.elevation_m, design.initial_level_m, 0, design.height_m, design.diameter_m, 0
    editor.add_row("TANKS", tank, *(editor.in_file_units(m, Quantity.LENGTH) for m in sizes_m))
    roughness = _SMOOTH_PIPE[network.options.head_loss]
    editor.add_pipe(
        pipe, design.node, tank, design.pipe_length_m, design.pipe_diameter_m, roughness
    )
    xy = network.nodes.xy
    beside = xy[network.nodes.index[design.node]] + 0.03 * np.ptp(xy, axis=0).max()
    editor.place_node(tank, *beside.tolist())
    if design.step_s and design.step_s < network.times.hydraulic_step_s:
        editor.set_time("Hydraulic Timestep", design.step_s)
    return WithTank(read_edited(editor), tank, pipe)
