"""The comparison page's inputs."""

from collections.abc import Mapping
from typing import Any

import param

from wdsopt.dashboard.declared import page_option
from wdsopt.dashboard.search_controls import SearchInputs
from wdsopt.errors import InputError
from wdsopt.options import Ids, Number
from wdsopt.search.budget import Budget
from wdsopt.search.generations import Generational
from wdsopt.search.settings import setting_names
from wdsopt.sizing.compare.contenders import method_grid
from wdsopt.sizing.compare.study import DEFAULT_RUN_BUDGET, DEFAULT_SEEDS, DEFAULT_TOLERANCE
from wdsopt.sizing.methods.registry import METHODS
from wdsopt.sizing.methods.variants.kinds import VARIANTS
from wdsopt.sizing.study import ALL_ENGINES

NOTHING = "nothing"
#: The name of the switch for each method and each engine, by its key.
METHOD_SWITCHES = {key: f"method_{key}" for key in METHODS}
ENGINE_SWITCHES = {key: f"engine_{key.replace('-', '_')}" for key in ALL_ENGINES}
#: Each setting of any method, as the first method that has it declares it.
SETTINGS = {
    name: next(one for one in METHODS.values() if name in one.param).param[name]
    for method in METHODS.values()
    for name in setting_names(method)
}


class CompareInputs(param.Parameterized):
    """The seeds, budget and target. A switch for each method and engine is added below."""

    seeds = param.Integer(
        DEFAULT_SEEDS, bounds=(1, 1000), label="Seeds", doc="How many runs each method gets."
    )
    first_seed = param.Integer(
        1, bounds=(0, None), label="First seed", doc="Every method gets the same seeds, from this."
    )
    run_evaluations = page_option(
        Number(least=1, step=1),
        "Evaluations a run",
        "The designs that each run may try. Alone, it makes the comparison repeatable.",
        default=DEFAULT_RUN_BUDGET.evaluations,
        empty="no limit",
    )
    run_seconds = page_option(
        Number(least=0.01, most=86_400),
        "Time a run (s)",
        "Ends each run. Empty the evaluations to compare at equal time.",
        empty="no limit",
    )
    varied = param.String(
        NOTHING, label="Vary a setting", doc="Each method that has it runs once for each value."
    )
    varied_values = page_option(Ids("value"), "Its values", "The values to compare.", default=())
    target_cost = param.Number(
        None,
        bounds=(0, None),
        label="Target cost",
        doc="Empty: the published cost where there is one, else the cheapest that any run finds.",
    )
    tolerance_percent = param.Number(
        100 * DEFAULT_TOLERANCE,
        bounds=(0, 1000),
        label="Within (%)",
        doc="A run succeeds if EPANET accepts its design and it is this near the target.",
    )

    def options(self, own_settings: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
        """The arguments of `compare_methods` that these inputs state."""
        keys = [key for key, name in METHOD_SWITCHES.items() if getattr(self, name)]
        if not keys:
            raise InputError("Switch on at least one method to compare.")
        if self.run_evaluations is None and self.run_seconds is None:
            raise InputError("Give each run a number of evaluations, or a time.")
        varied = [f"{self.varied}={','.join(self.varied_values)}"] * (self.varied != NOTHING)
        return {
            "methods": method_grid(keys, (), varied, own_settings),
            "engines": [key for key, name in ENGINE_SWITCHES.items() if getattr(self, name)],
            "seeds": self.seeds,
            "seed": self.first_seed,
            "budget": Budget(self.run_seconds, self.run_evaluations),
            "tolerance": self.tolerance_percent / 100,
        }


for _key, _method in METHODS.items():
    _is_on = issubclass(_method, Generational)
    _switch = param.Boolean(_is_on, label=_method.title, doc=_method.summary)
    CompareInputs.param.add_parameter(METHOD_SWITCHES[_key], _switch)
for _key, _title in ALL_ENGINES.items():
    _help = VARIANTS[_key].summary if _key in VARIANTS else None
    _switch = param.Boolean(_key == "auto", label=_title, doc=_help)
    CompareInputs.param.add_parameter(ENGINE_SWITCHES[_key], _switch)


class CompareSearch(SearchInputs):
    """The comparison page's settings that do not outdate a result."""

    processes = param.Integer(
        None,
        bounds=(1, 256),
        label="Runs at once",
        doc="Each takes a core. Empty: as many as there are cores.",
    )
    overlay = param.Boolean(
        True,
        label="Overlay earlier runs",
        doc="Keep, dashed, the last three curves for this problem that are no longer compared.",
    )


def suggested_values(name: str) -> tuple[str, ...]:
    """Suggest a setting's values to compare: every choice, or 0.5, 1 and 2 times the default."""
    setting = SETTINGS.get(name)
    if isinstance(setting, param.Selector):
        return tuple(map(str, setting.objects))
    if isinstance(setting, param.Boolean):
        return "yes", "no"
    if not isinstance(setting, param.Number):
        return ()
    low, high = setting.bounds or (None, None)
    is_whole = isinstance(setting, param.Integer)
    usual = setting.default or (100 if is_whole else 0.04)
    values = (round(usual * factor, None if is_whole else 6) for factor in (0.5, 1, 2))
    allowed = (min(max(value, low or 0), high or value) for value in values)
    return tuple(dict.fromkeys(f"{value:.10g}" for value in allowed))
