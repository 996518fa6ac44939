"""The only classes that a project file can build.

The names on the left are part of the file format and never change. A class may move or be renamed.
"""

from importlib import import_module

SAVED_TYPES = {
    "demand_pattern": "network.demand_case.DemandPattern",
    "demand_case": "network.demand_case.DemandCase",
    "head_loss": "network.model.HeadLoss",
    "units": "units.Units",
    "simulation": "hydraulics.simulation.Simulation",
    "budget": "search.budget.Budget",
    "candidate": "search.discrete.Candidate",
    "ending": "search.progress.Ending",
    "milestone": "search.progress.Milestone",
    # Plans
    "add_tank": "changes.tanks.AddTank",
    "add_throttle_valve": "changes.valves.AddThrottleValve",
    "duplicate_pipe": "changes.pipes.DuplicatePipe",
    "plan": "changes.plan.Plan",
    "prices": "changes.prices.Prices",
    "repeat_schedule": "changes.settings.RepeatSchedule",
    "resize_pipe": "changes.pipes.ResizePipe",
    "scale_roughness": "changes.settings.ScaleRoughness",
    "set_demands": "changes.settings.SetDemands",
    "set_times": "changes.settings.SetTimes",
    # Assessment
    "assessment": "assessment.result.Assessment",
    "assessment_problem": "assessment.problem.AssessmentProblem",
    "fire_requirement": "needs.fire_requirement.FireRequirement",
    "needs": "needs.definition.Needs",
    "extremes": "assessment.extremes.Extremes",
    "undelivered": "hydraulics.simulation.Undelivered",
    "pump_run_out": "needs.pump_curves.PumpRunOut",
    "hydrant": "assessment.result.Hydrant",
    "operation": "hydraulics.operation.Operation",
    # Pipe sizing
    "allowance": "needs.limits.Allowance",
    "catalogue": "changes.catalogue.Catalogue",
    "checked_design": "sizing.result.CheckedDesign",
    "design_check": "needs.check.DesignCheck",
    "energy_price": "changes.energy.EnergyPrice",
    "finding": "needs.findings.Finding",
    "limit": "needs.findings.Limit",
    "limits": "needs.limits.Limits",
    "loading_case": "needs.limits.LoadingCase",
    "pipe_size": "changes.catalogue.PipeSize",
    "sizing_problem": "sizing.problem.definition.SizingProblem",
    "sizing_result": "sizing.result.SizingResult",
    "front": "sizing.front.pareto.Front",
    "front_result": "sizing.front.result.FrontResult",
    "comparison": "sizing.compare.result.Comparison",
    "contender": "sizing.compare.contenders.Contender",
    "trial": "sizing.compare.seed_runs.SeedRun",
    # Tanks
    "built_tank": "tanks.ranking.building.BuiltTank",
    "tank_design": "changes.tanks.TankDesign",
    "tank_finding": "tanks.ranking.findings.AuditFinding",
    "tank_fire_flow": "tanks.ranking.problem.FireFlow",
    "tank_flaw": "tanks.ranking.findings.Flaw",
    "tank_placement": "tanks.ranking.result.TankPlacement",
    "tank_problem": "tanks.ranking.problem.TankProblem",
    "tank_result": "tanks.ranking.result.TankResult",
    "tank_score": "tanks.ranking.problem.Score",
    "tank_site": "tanks.ranking.sites.Site",
    "land_plot": "tanks.base_problem.LandPlot",
    "planned_tank": "tanks.planned.PlannedTank",
    "site_quote": "tanks.storage.siting.SiteQuote",
    "storage_problem": "tanks.storage.problem.StorageProblem",
    "storage_result": "tanks.storage.result.StorageResult",
    "tank_bounds": "tanks.costing.TankBounds",
    "tank_duty": "tanks.duty.TankDuty",
    "tank_prices": "changes.tank_prices.TankPrices",
    # Valves
    "period_search": "valves.result.PeriodSearch",
    "valve_placement": "valves.result.ValvePlacement",
    "valve_problem": "valves.problem.ValveProblem",
    "valve_result": "valves.result.ValveResult",
    # Backup design
    "assessed_design": "backup.result.AssessedDesign",
    "backup_problem": "backup.problem.BackupProblem",
    "backup_result": "backup.result.BackupResult",
    "criticality": "backup.assessment.Criticality",
    "isolation_valve": "backup.segments.IsolationValve",
    "valve_layout": "backup.segments.ValveLayout",
}
_NAMES = {f"wdsopt.{path}": name for name, path in SAVED_TYPES.items()}


def name_of(kind: type) -> str:
    """Return a class's name in the file format."""
    path = f"{kind.__module__}.{kind.__qualname__}"
    if path not in _NAMES:
        raise TypeError(f"A {path} cannot be saved in a project.")
    return _NAMES[path]


def class_named(name: str) -> type:
    """Return the class that has this name in the file format."""
    if name not in SAVED_TYPES:
        raise ValueError(f"it holds a value of the unknown type {name!r:.60}")
    module, _, attribute = SAVED_TYPES[name].rpartition(".")
    return getattr(import_module(f"wdsopt.{module}"), attribute)
