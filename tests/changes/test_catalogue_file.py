import pytest

from wdsopt.changes.catalogue import Catalogue, PipeSize
from wdsopt.changes.catalogue_file import read_catalogue
from wdsopt.errors import InputError
from wdsopt.exports.csv_file import csv_bytes
from wdsopt.exports.studies.sizing import catalogue_table
from wdsopt.network.decoding import UserFile
from wdsopt.network.model import HeadLoss
from wdsopt.units import Units


def catalogue_of(text, units=None):
    return read_catalogue(UserFile("prices.csv", text.encode()), units)


@pytest.mark.parametrize(
    "text",
    [
        "diameter_mm,unit_cost_per_m\n0,0\n254,100",
        "Diameter (inches),Unit Cost (€/m)\n10,€100.00",
        "PRICE [$/LF],Pipe size [in]\n$30.48,10",
        "Diameter (m);Cost (EUR/km)\n0,254;100.000,00",
        "Diameter (cm),Price per 6 m length\n25.4,600",
        "Diameter,Cost\nmm,€/m\n254,100",
        'Diameter,Cost\n"10""",100 €/m',
        "Diámetro (mm);Precio (€/ml)\n254;100",
        "DN,Outside diameter (mm),Inside diameter (mm),Total cost,cost_m\n280,280,254,5,100",
        "Diameter (mm),Cost in USD per foot\n254,30.48",
        "Diameter (mm),Cost (€/m)\n254,100\n254,100",
    ],
)
def test_one_size_however_it_was_written(text):
    catalogue = catalogue_of(text, Units("GPM"))
    (size,) = catalogue.sizes
    assert (size.diameter_m, size.cost_per_m) == pytest.approx((0.254, 100))
    assert catalogue.notes == ()


def test_bare_numbers_are_in_the_networks_units_and_that_is_said():
    catalogue = catalogue_of("Diameter,Cost\n10,30.48", Units("GPM"))
    assert (catalogue.diameters_m[0], catalogue.costs_per_m[0]) == pytest.approx((0.254, 100))
    assert "in was assumed" in catalogue.notes[0]
    assert "per ft" in catalogue.notes[1]


@pytest.mark.parametrize(
    ("heading", "cell", "formula", "roughness"),
    [
        ("hazen_williams_c", 130, HeadLoss.HAZEN_WILLIAMS, 130),
        ("C", 130, HeadLoss.HAZEN_WILLIAMS, 130),
        ("Roughness", 130, HeadLoss.HAZEN_WILLIAMS, 130),
        ("darcy_roughness_mm", 0.0025, HeadLoss.DARCY_WEISBACH, 2.5e-6),
        ("Roughness (millifeet)", 1, HeadLoss.DARCY_WEISBACH, 0.0003048),
        ("Manning's n", 0.011, HeadLoss.CHEZY_MANNING, 0.011),
        ("Roughness", "", None, None),
    ],
)
def test_roughness_heading_says_its_formula(heading, cell, formula, roughness):
    catalogue = catalogue_of(f"Diameter (mm),Cost/m,{heading}\n100,5,{cell}")
    assert catalogue.roughness_formula is formula
    assert catalogue.sizes[0].roughness == pytest.approx(roughness)


@pytest.mark.parametrize("flow_code", ["LPS", "GPM"])
def test_exported_catalogue_is_read_back(flow_code):
    written = Catalogue((PipeSize(0.1016, 12.5, name="=PE"), PipeSize(0.254, 1250, name="Béton")))
    data = csv_bytes(catalogue_table(written, Units(flow_code)), Units(flow_code))
    read = read_catalogue(UserFile("prices.csv", data))
    assert read.diameters_m == pytest.approx(written.diameters_m)
    assert read.costs_per_m == pytest.approx(written.costs_per_m)
    assert [size.name for size in read.sizes] == ["=PE", "Béton"]


def test_benchmark_catalogues(shared):
    new_york = read_catalogue(shared / "benchmarks/new-york/catalogue.csv")
    assert (len(new_york), new_york.sizes[0].diameter_m) == (15, pytest.approx(0.9144))
    assert new_york.sizes[0].cost_per_m == pytest.approx(307.04, abs=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Diameter,Cost\n12,5\n24,9", r"24\.0 mm is unlikely"),
        ("Diameter (mm),Cost\n100,5\n150,", "line 3: the empty cell under 'Cost'"),
        ("Diameter (mm),Cost\n-100,5", "line 2: '-100'"),
        ("Diameter (mm),Cost\n100,5\n100,6", "100 mm twice"),
        ("Diameter (mm),Length (m)\n100,5", "no column headed 'Unit cost'"),
        ("Diameter (mm),Cost,Roughness\n100,5,0.01", "does not say its formula"),
        ("Diameter (mm),Cost (€/kg)\n100,5", "per kg"),
    ],
)
def test_unclear_or_bad_catalogue_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        catalogue_of(text)
