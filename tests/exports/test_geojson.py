import json

import pytest

from wdsopt.exports.dispatch import report_data_of
from wdsopt.exports.geojson import geojson_bytes


@pytest.fixture(scope="module")
def features(awkward_result):
    collection = json.loads(geojson_bytes(report_data_of(awkward_result)))
    return {feature["properties"]["id"]: feature for feature in collection["features"]}


def test_coordinates_and_bends_are_the_files_own(features):
    assert features["Süd"]["geometry"] == {"type": "Point", "coordinates": [530000.25, 180000]}
    assert features["=1+1"]["geometry"] == {
        "type": "LineString",
        "coordinates": [[530000.25, 180000], [530500, 180200], [531000, 180000]],
    }


def test_what_the_file_does_not_place_gets_no_invented_position(features):
    assert [name for name, one in features.items() if not one["geometry"]] == ["#N/A", "a\x01b"]


def test_features_carry_their_rows_of_the_tables(features, awkward_result):
    pipe, junction = features["=1+1"]["properties"], features["007"]["properties"]
    assert (pipe["kind"], pipe["from"], pipe["to"]) == ("pipe", "Süd", "007")
    assert (pipe["Diameter before (in)"], pipe["Diameter (in)"]) == (12, 6)
    pressure_psi = awkward_result.check.simulation.pressure_m[0, 0] / 0.3048 * 0.4333
    assert junction["Lowest pressure (psi)"] == pytest.approx(pressure_psi, abs=0.01)
