"""Small seeded networks with every kind of element, as .inp text."""

import re

import numpy as np

VALVES = ("PRV", "PSV", "FCV", "TCV", "PBV", "GPV")
PUMPS = ("one point", "three points", "many points", "power", "speed pattern")
CONTROLS = ("levels", "timer", "clock", "pressure", "level rule", "clock rule")
EXTRAS = ("check valve", "emitters", "pressure-driven", "categories", "reservoir pattern")
TANKS = ("tank", "volume curve", "overflow", "small tank")
FORMULAS = {"H-W": 120, "D-W": 0.3, "C-M": 0.011}
FEATURES = (*VALVES, *PUMPS, *CONTROLS, *EXTRAS, *TANKS, "D-W", "C-M")

_CURVES = {
    "one point": [(40, 50)],
    "three points": [(0, 66), (40, 50), (70, 25)],
    "many points": [(0, 64), (20, 60), (40, 50), (60, 34), (80, 10)],
}

_FEATURE_TEXTS = {
    "levels": ("CONTROLS", "LINK feed CLOSED IF NODE T ABOVE 5\nLINK feed OPEN IF NODE T BELOW 2"),
    "timer": ("CONTROLS", "LINK {link} CLOSED AT TIME {hour}.5\nLINK {link} OPEN AT TIME {later}"),
    "clock": ("CONTROLS", "LINK P5 CLOSED AT CLOCKTIME {hour} AM\nLINK P5 OPEN AT CLOCKTIME 2 PM"),
    "pressure": (
        "CONTROLS",
        "LINK P5 CLOSED IF NODE J4 ABOVE 50\nLINK P5 OPEN IF NODE J4 BELOW 35",
    ),
    "level rule": (
        "RULES",
        "RULE a\nIF TANK T LEVEL ABOVE 5\nTHEN LINK feed STATUS IS CLOSED\n"
        "RULE b\nIF TANK T LEVEL BELOW 2\nOR JUNCTION J7 PRESSURE BELOW 15\n"
        "THEN LINK feed STATUS IS OPEN\nPRIORITY 2",
    ),
    "clock rule": (
        "RULES",
        "RULE c\nIF SYSTEM CLOCKTIME >= {hour} AM\nAND SYSTEM CLOCKTIME < 3 PM\n"
        "THEN LINK P5 STATUS IS CLOSED\nELSE LINK P5 STATUS IS OPEN",
    ),
    "emitters": ("EMITTERS", "J3 0.2\nJ7 0.1"),
    "categories": ("DEMANDS", "J1 2 day\nJ1 1.5 night"),
    "pressure-driven": (
        "OPTIONS",
        "Demand Model PDA\nMinimum Pressure 5\nRequired Pressure {full}",
    ),
}


def random_features(seed):
    rng = np.random.default_rng([seed, 1])
    groups = (VALVES, 0.8), (PUMPS, 0.6), (CONTROLS, 0.7), (EXTRAS, 0.8), (TANKS, 0.7)
    return {str(rng.choice(group)) for group, share in groups if rng.random() < share}


def random_town(seed, features=None, accuracy=0.001):
    """Six junctions in two loops, fed at J0, and a zone of two more behind a valve or a pipe."""
    rng = np.random.default_rng(seed)
    features = random_features(seed) if features is None else set(features)
    formula = next((name for name in FORMULAS if name in features), "H-W")
    pump = next((name for name in PUMPS if name in features), None)
    has_tank = features & {*TANKS, "levels", "level rule", "power"}
    rows = {name: [] for name in "JUNCTIONS RESERVOIRS TANKS PIPES PUMPS VALVES".split()}
    rows |= {name: [] for name in "CURVES PATTERNS DEMANDS EMITTERS CONTROLS RULES OPTIONS".split()}

    def pipe(name, start, end, sizes=(100, 150, 200), status="Open"):
        length, loss = rng.integers(100, 700), rng.choice([0, 0, 3])
        size = rng.choice(sizes)
        rows["PIPES"].append(
            f"{name} {start} {end} {length} {size} {FORMULAS[formula]} {loss} {status}"
        )

    def curve(name, points):
        rows["CURVES"] += [f"{name} {x} {y}" for x, y in points]

    for node in range(8):
        rows["JUNCTIONS"].append(f"J{node} {rng.uniform(0, 12):.1f} {rng.uniform(1, 5):.1f} day")
    rows["JUNCTIONS"] += ["In 2 0", "Up 3 0", "Down 3 0"]
    rows["PATTERNS"].append("day " + " ".join(f"{f:.2f}" for f in rng.uniform(0.3, 1.6, 8)))
    head = 8 if pump else rng.integers(52, 64)
    rows["RESERVOIRS"].append(f"R {head} " + "tide" * ("reservoir pattern" in features))
    rows["PATTERNS"] += ["tide 1 1.04 0.97", "speed 1 0.95 1.05 1", "night 1.5 0.2"]
    pipe("main", "In", "J0", (200, 250))
    for number, (start, end) in enumerate([(0, 1), (1, 2), (0, 3), (3, 4), (4, 5), (1, 4)]):
        pipe(f"P{number}", f"J{start}", f"J{end}", (150, 200))
    pipe("cross", "J2", "J5", status="CV" if "check valve" in features else "Open")
    pipe("inlet", "J4", "Up")
    pipe("outlet", "Down", "J6")
    pipe("spur", "J6", "J7")
    pipe("bypass", "J5", "J7", (80,))

    if pump == "power":
        rows["PUMPS"].append(f"feed R In POWER {rng.uniform(9, 14):.1f}")
    elif pump:
        rows["PUMPS"].append("feed R In HEAD lift " + "PATTERN speed" * (pump == "speed pattern"))
        curve("lift", _CURVES.get(pump, _CURVES["three points"]))
    else:
        pipe("feed", "R", "In", (250,))
    if has_tank:
        width = rng.integers(4, 7) if "small tank" in features else rng.integers(10, 18)
        ending = "shape" if "volume curve" in features else "* YES" * ("overflow" in features)
        rows["TANKS"].append(f"T {rng.integers(42, 50)} 3 0.5 6 {width} 0 {ending}")
        pipe("riser", "J2", "T", (150, 300))
        if "volume curve" in features:
            curve("shape", [(0, 0), (2, 150), (4, 600), (7, 900)])

    valve = next((name for name in VALVES if name in features), None)
    settings = {"PRV": 38, "PSV": 40, "FCV": 3, "TCV": 80, "PBV": 2, "GPV": "loss"}
    if valve:
        rows["VALVES"].append(f"V Up Down 100 {valve} {settings[valve]} {rng.choice([0, 8])}")
        if valve == "GPV":
            curve("loss", [(0, 0), (5, 1), (30, 12)])
    else:
        pipe("V", "Up", "Down")

    switched = "feed" if has_tank else "P5"
    hour, full = rng.integers(1, 9), rng.integers(22, 42)
    for feature, (section, text) in _FEATURE_TEXTS.items():
        if feature in features:
            rows[section].append(text.format(link=switched, hour=hour, later=hour + 2, full=full))
    rows["OPTIONS"] += ["Units LPS", f"Headloss {formula}", f"Accuracy {accuracy}", "Trials 100"]
    rows["TIMES"] = ["Duration 24", "Pattern Timestep 3"]
    return (
        "".join(f"[{name}]\n" + "\n".join(lines) + "\n" for name, lines in rows.items()) + "[END]\n"
    )


_SPARE_PUMP = (
    "[RESERVOIRS]\nWell 8\n[PUMPS]\nspare Well J3 HEAD strong\n[CURVES]\nstrong 40 45\n"
    "[STATUS]\nspare 0\n"
)
_STARTS_SPARE = _SPARE_PUMP + "[RULES]\nRULE start\nIF {premise}\nTHEN PUMP spare STATUS IS OPEN\n"
#: What reacts to an event. A later section of a file adds to the earlier one of its name.
_REACTIONS = {
    "trip": "[RULES]\nRULE trip\nIF LINK main FLOW ABOVE {flow}\nTHEN LINK feed STATUS IS CLOSED\n",
    "fire pump": _STARTS_SPARE.format(premise="JUNCTION J4 PRESSURE BELOW 24"),
    "demand rule": _STARTS_SPARE.format(premise="SYSTEM DEMAND > {flow}"),
    "standby pump": _STARTS_SPARE.format(premise="LINK feed STATUS IS CLOSED")
    + "ELSE PUMP spare STATUS IS CLOSED\n",
    "pressure switch": _SPARE_PUMP + "[CONTROLS]\nLINK spare OPEN IF NODE J4 BELOW 24\n",
    "time rule": "[RULES]\nRULE night\nIF SYSTEM TIME >= {hour}\nAND SYSTEM TIME < {later}\n"
    "THEN LINK P2 STATUS IS CLOSED\nELSE LINK P2 STATUS IS OPEN\n",
}
_ADDITIONS = {
    "second tank": "[TANKS]\nT2 44 2 0 5 6 0\n[PIPES]\nstub J3 T2 2 400 120\n",
    "ridge": "[JUNCTIONS]\nRidge 36 0\n"
    "[PIPES]\nup J1 Ridge 200 100 120\ndown Ridge J6 200 100 120\n",
    "weekend": "[DEMANDS]\nJ5 3 week\n[PATTERNS]\n" + "week 1 1 1 1\n" * 10 + "week 3 3 3 3\n" * 4,
}
_STEPS = {
    "long steps": "[TIMES]\nHydraulic Timestep 3:00\nReport Timestep 3:00\n",
    "odd steps": "[TIMES]\nHydraulic Timestep 0:25\nReport Timestep 3:00\nRule Timestep 0:02\n",
}


def eventful_features(seed):
    rng = np.random.default_rng([seed, 2])
    groups = (_REACTIONS, 0.7), (_ADDITIONS, 0.5), (_STEPS, 0.3)
    return [str(rng.choice(list(group))) for group, share in groups if rng.random() < share]


def eventful_town(seed):
    """A random town in which more can happen in a fire, in an outage or on a later day."""
    rng = np.random.default_rng([seed, 3])
    texts = _REACTIONS | _ADDITIONS | _STEPS
    hour = rng.integers(1, 18)
    more = "".join(texts[feature] for feature in eventful_features(seed))
    more = more.format(flow=rng.integers(45, 70), hour=hour, later=hour + 4)
    town = random_town(seed, accuracy=1e-5).removesuffix("[END]\n")
    sections = re.split(r"(?m)^(?=\[)", town + more)
    # EPANET must have read a node or a link before any line names it.
    first = ("[JUNCTIONS]", "[RESERVOIRS]", "[TANKS]", "[PIPES]", "[PUMPS]", "[VALVES]")
    rank = {heading: place for place, heading in enumerate(first)}
    sections.sort(key=lambda section: rank.get(section.partition("\n")[0], len(first)))
    return with_map("".join(sections)) + "[END]\n"


def with_map(text):
    """The text with coordinates for its nodes, since laying them out takes longer than a check."""
    sections = re.findall(r"\[(?:JUNCTIONS|RESERVOIRS|TANKS)\]([^[]*)", text)
    nodes = [line.split()[0] for line in "".join(sections).splitlines() if line]
    places = "".join(f"{node} {number % 4} {number // 4}\n" for number, node in enumerate(nodes))
    return f"{text}[COORDINATES]\n{places}"
