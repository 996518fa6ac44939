"""A result's network as GeoJSON, in the coordinates of its .inp file."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from wdsopt.exports.report_data import Column, ReportData, Table
from wdsopt.network.geometry import read_points
from wdsopt.network.model import LinkKind, Network, NodeKind
from wdsopt.units import Quantity

Geometry = dict[str, Any] | None


def geojson_bytes(report_data: ReportData) -> bytes:
    """Encode nodes as points and links as lines, with their table rows as properties."""
    network = report_data.network
    points, lines = _geometries(network)
    features = [
        *_features(report_data, _node_table(network), points),
        *_features(report_data, _link_table(network), lines),
    ]
    collection = {"type": "FeatureCollection", "name": network.name, "features": features}
    return json.dumps(collection, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def _geometries(network: Network) -> tuple[list[Geometry], list[Geometry]]:
    """None where the file gives no position: one made up for drawing would mislead in a GIS."""
    placed, links = read_points(network.source, "COORDINATES"), network.links
    xy = [
        point if name in placed else None
        for name, point in zip(network.nodes.ids, network.nodes.xy.tolist(), strict=True)
    ]
    paths = (
        [xy[start], *links.bends.get(link, ()), xy[end]]
        for link, (start, end) in enumerate(zip(links.start, links.end, strict=True))
    )
    return (
        [{"type": "Point", "coordinates": point} if point else None for point in xy],
        [{"type": "LineString", "coordinates": path} if all(path) else None for path in paths],
    )


def _features(
    report_data: ReportData, own: Table, geometries: list[Geometry]
) -> Iterator[dict[str, Any]]:
    properties: dict[Any, dict[str, Any]] = defaultdict(dict)
    # The network's own columns come last, and so win where a study's table has the same heading.
    for table in (*(table for table in report_data.tables if table.element == own.element), own):
        headings = table.headings(report_data.units)[1:]
        for name, *cells in table.rows(report_data.units):
            properties[name].update(zip(headings, cells, strict=True))
    for name, geometry in zip(own.columns[0].values, geometries, strict=True):
        described = {"id": name, "element": own.element, **properties[name]}
        yield {"type": "Feature", "geometry": geometry, "properties": described}


def _node_table(network: Network) -> Table:
    nodes = network.nodes
    columns = (
        Column("id", nodes.ids),
        Column("kind", [NodeKind(kind).name.lower() for kind in nodes.kind.tolist()]),
        Column("Elevation", nodes.elevation_m, Quantity.LENGTH),
    )
    return Table("nodes", "Nodes", columns, "node")


def _link_table(network: Network) -> Table:
    links, node_ids = network.links, network.nodes.ids
    has_bore = (links.kind != LinkKind.PUMP) & ~links.is_placeholder
    columns = (
        Column("id", links.ids),
        Column("kind", [LinkKind(kind).name.lower() for kind in links.kind.tolist()]),
        Column("from", [node_ids[node] for node in links.start.tolist()]),
        Column("to", [node_ids[node] for node in links.end.tolist()]),
        Column("Length", np.where(links.is_pipe, links.length_m, np.nan), Quantity.LENGTH),
        Column("Diameter", np.where(has_bore, links.diameter_m, np.nan), Quantity.DIAMETER),
    )
    return Table("links", "Links", columns, "link")
