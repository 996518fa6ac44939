"""A maximum head-loss gradient, enforced as the velocity at which each pipe reaches it."""

from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.pipe_laws import (
    AREA,
    FLOW_EXPONENT,
    RESISTANCE,
    REYNOLDS_PER_FLOW,
    ROUGHNESS_TERM,
    pipe_fields,
)
from wdsopt.hydraulics.scenarios import PipeChoices
from wdsopt.network.model import HeadLoss, Network

_HALVINGS = 50
_SLOWEST_MS, _FASTEST_MS = 1e-6, 1e3


def friction_gradient(
    network: Network, velocity_ms: np.ndarray, diameter_m: np.ndarray, roughness: np.ndarray
) -> np.ndarray:
    """Friction loss in m per m. Darcy-Weisbach uses Swamee-Jain, or the laminar law if higher."""
    fields = pipe_fields(network, np.ones(diameter_m.shape), diameter_m, roughness)
    flow_m3s, formula = velocity_ms * fields[..., AREA], network.options.head_loss
    if formula is HeadLoss.HAZEN_WILLIAMS:
        return fields[..., RESISTANCE] * flow_m3s**FLOW_EXPONENT
    friction: np.ndarray | float = 1.0
    if formula is HeadLoss.DARCY_WEISBACH:
        reynolds = np.maximum(flow_m3s * fields[..., REYNOLDS_PER_FLOW], 1e-9)
        terms = fields[..., ROUGHNESS_TERM] + 5.74 / np.maximum(reynolds, 4000) ** 0.9
        friction = np.maximum(0.25 / np.log10(terms) ** 2, 64 / reynolds)
    return friction * fields[..., RESISTANCE] * flow_m3s**2


class GradientLimit(NamedTuple):
    """The maximum head-loss gradient of each link.

    Attributes
    ----------
    network
        The network whose links are limited.
    max_gradient
        Each link's limit, in metres per metre; infinite where there is none.
    max_velocity_ms
        Each link's own velocity limit, which applies as well.
    """

    network: Network
    max_gradient: np.ndarray
    max_velocity_ms: np.ndarray

    def allowed_ms(
        self,
        links: np.ndarray | None = None,
        diameter_m: np.ndarray | None = None,
        roughness: np.ndarray | None = None,
    ) -> np.ndarray:
        """The highest velocity within both limits: for the network's pipes, or for other sizes."""
        own = self.network.links
        if links is None or diameter_m is None or roughness is None:
            links, diameter_m = np.arange(len(own)), own.diameter_m * own.is_pipe
            roughness = np.where(own.is_pipe, own.roughness, 1.0)
        most = self.max_gradient[links]
        low, high = np.full(diameter_m.shape, _SLOWEST_MS), np.full(diameter_m.shape, _FASTEST_MS)
        for _ in range(_HALVINGS):
            middle = np.sqrt(low * high)
            is_steep = friction_gradient(self.network, middle, diameter_m, roughness) > most
            low, high = np.where(is_steep, low, middle), np.where(is_steep, middle, high)
        return np.minimum(np.where(np.isinf(most), np.inf, low), self.max_velocity_ms[links])

    def gradient_at(self, link: int, velocity_ms: float) -> float:
        """The link's friction loss at this velocity, in metres per metre."""
        links = self.network.links
        sizes = links.diameter_m[[link]], links.roughness[[link]]
        return float(friction_gradient(self.network, np.array(velocity_ms), *sizes)[0])

    def velocity_scale(self, choices: PipeChoices) -> np.ndarray:
        """By pipe and option, the factor that makes a velocity comparable with today's bound."""
        links = choices.links[:, None]
        allowed_ms = self.allowed_ms(links, choices.diameter_m, choices.roughness)
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(self.allowed_ms()[links] / allowed_ms, nan=1.0)
