"""Head loss in pipes as EPANET 2.2 computes it, with its constants turned from feet into SI.

Optima sit millimetres from a limit, so even its rounded flow conversions are kept.
"""

import math

import numpy as np

from wdsopt.compiled import inline_kernel
from wdsopt.hydraulics.lanes import Lanes, exp2, in_all, log2, where
from wdsopt.network.model import HeadLoss, Network
from wdsopt.units import FOOT_M

#: The numbers that describe a pipe. The last two are Darcy-Weisbach's. A closed one has no area.
AREA, RESISTANCE, ROUGHNESS_TERM, REYNOLDS_PER_FLOW = range(4)
FIELDS = 4

FLOW_EXPONENT = 1.852
#: The slope of a closed link, in m per m³/s: EPANET's 1e8 ft per cfs.
CLOSED_SLOPE = 1e8 / FOOT_M**2
#: Added to a flow, it keeps the Jacobian regular where nothing flows.
TRICKLE_M3S = 1e-10

_GRAVITY_FTS2, _VISCOSITY_FT2S = 32.2, 1.1e-5
_LAMINAR, _TURBULENT = 2000.0, 4000.0  # Reynolds numbers
_LOG10_2, _LN_10 = math.log10(2), math.log(10)


def hazen_williams_resistance(
    network: Network, length_m: np.ndarray, diameter_m: np.ndarray, roughness: np.ndarray
) -> np.ndarray:
    """The r of ``loss in m = r × (flow in m³/s) ** 1.852``."""
    conveyance = (network.units.cfs_per_m3s / roughness) ** FLOW_EXPONENT
    return 4.727 * length_m * conveyance / (diameter_m / FOOT_M) ** 4.871


def pipe_fields(
    network: Network, length_m: np.ndarray, diameter_m: np.ndarray, roughness: np.ndarray
) -> np.ndarray:
    """The head-loss coefficients of pipes, as [..., FIELDS]. A diameter of 0 is a closed pipe."""
    is_open, cfs = diameter_m > 0, network.units.cfs_per_m3s
    diameter_m = np.where(is_open, diameter_m, 1.0)
    diameter_ft = diameter_m / FOOT_M
    area_ft2 = math.pi / 4 * diameter_ft**2
    fields = np.zeros((*diameter_m.shape, FIELDS))
    fields[..., AREA] = is_open * area_ft2 / (cfs * FOOT_M)  # so that velocities are EPANET's
    if network.options.head_loss is HeadLoss.HAZEN_WILLIAMS:
        fields[..., RESISTANCE] = hazen_williams_resistance(
            network, length_m, diameter_m, roughness
        )
        return fields
    if network.options.head_loss is HeadLoss.CHEZY_MANNING:
        manning = roughness * cfs / (1.49 * area_ft2)
        fields[..., RESISTANCE] = length_m * manning**2 * (diameter_ft / 4) ** -1.333
        return fields
    viscosity = _VISCOSITY_FT2S * network.options.relative_viscosity
    fields[..., RESISTANCE] = length_m * (cfs / area_ft2) ** 2 / (2 * _GRAVITY_FTS2 * diameter_ft)
    fields[..., ROUGHNESS_TERM] = roughness / (3.7 * diameter_m)
    fields[..., REYNOLDS_PER_FLOW] = cfs * diameter_ft / (area_ft2 * viscosity)
    return fields


def minor_loss_factor(coefficient: np.ndarray) -> np.ndarray:
    """The k of ``loss in m = k × (velocity in m/s) ** 2``."""
    return 0.02517 * (math.pi / 4) ** 2 * coefficient / FOOT_M


@inline_kernel
def power_law(flow: Lanes, resistance: Lanes, exponent: float) -> tuple[Lanes, Lanes]:
    """A power law's head loss divided by the flow, and its derivative, at a positive flow."""
    slope = resistance * exp2((exponent - 1) * log2(flow))
    return slope, exponent * slope


@inline_kernel
def hazen_williams(flow: Lanes, resistance: Lanes) -> tuple[Lanes, Lanes]:
    """`power_law` with the Hazen-Williams exponent."""
    return power_law(flow, resistance, FLOW_EXPONENT)


@inline_kernel
def darcy_weisbach(
    flow: Lanes, resistance: Lanes, roughness_term: Lanes, reynolds_per_flow: Lanes
) -> tuple[Lanes, Lanes]:
    """Like `power_law`: Swamee-Jain, Hagen-Poiseuille, and Dunlop's cubic between them."""
    reynolds = flow * reynolds_per_flow
    turbulent = reynolds >= _TURBULENT
    viscous_term = 5.74 * exp2(-0.9 * log2(where(turbulent, reynolds, _TURBULENT)))
    terms = roughness_term + viscous_term
    inverse = 1.0 / (terms * _LOG10_2 * log2(terms))
    friction = 0.25 * (inverse * terms) * (inverse * terms)
    change = 1.8 / _LN_10 * friction * viscous_term * inverse  # Re × df/dRe
    if not in_all(turbulent):
        # The cubic that meets both laws with their slopes, as t goes from 0 to 1 between them.
        t, first = reynolds / _LAMINAR - 1.0, 64 / _LAMINAR
        rise, last_slope = friction - first, 0.5 * change
        square, cube = 3.0 * rise + 2 * first - last_slope, last_slope - first - 2.0 * rise
        between = first + t * (t * (square + t * cube) - first)
        between_change = (t + 1.0) * (t * (2.0 * square + 3.0 * t * cube) - first)
        laminar = t <= 0.0
        friction = where(turbulent, friction, where(laminar, 64.0 / reynolds, between))
        change = where(turbulent, change, where(laminar, 0.0 - friction, between_change))
    scale = resistance * flow
    return friction * scale, (2.0 * friction + change) * scale
