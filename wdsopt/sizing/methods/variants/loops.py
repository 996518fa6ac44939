"""The loops that the ΔQ method corrects, for a map to draw."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.loopflow.basis import loop_basis
from wdsopt.network.model import Network


class Loop(NamedTuple):
    links: tuple[int, ...]  # positions in the network, in order around the loop
    directions: tuple[int, ...]  # 1 where the loop runs from a link's start to its end, else −1
    cut: int  # the link that closes it, which is not in the spanning tree
    is_pseudo: bool  # a path from one tank or reservoir to another


def loops_of(network: Network) -> tuple[Loop, ...]:
    basis, links = loop_basis(network), network.links
    loops = []
    for (first, last), cut in zip(pairwise(basis.loops.indptr), basis.chords, strict=True):
        members, signs = basis.loops.indices[first:last], basis.loops.data[first:last]
        tails = np.where(signs > 0, links.start[members], links.end[members]).tolist()
        heads = np.where(signs > 0, links.end[members], links.start[members]).tolist()
        loose = set(tails) - set(heads)
        walk = [tails.index(min(loose or tails))]
        while len(walk) < len(members):
            walk.append(tails.index(heads[walk[-1]]))
        directions = tuple(signs[walk].astype(int).tolist())
        loops.append(Loop(tuple(members[walk].tolist()), directions, int(cut), bool(loose)))
    return tuple(loops)
