"""Fan (2020), van Dijk et al. (2008) and Ivetić et al. (2016), on pipe sizing."""

import statistics
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.markdown import paragraph, table
from wdsopt.examples.sizing import sizing_example
from wdsopt.search.discrete import DiscreteMethod
from wdsopt.search.settings import settings_of
from wdsopt.sizing.checking.given_design import check_design
from wdsopt.sizing.methods.presets import Fan, Ganeo, Ivetic
from wdsopt.sizing.methods.variants.engine import VariantEngine
from wdsopt.sizing.methods.variants.kinds import TO_CONVERGENCE, VARIANTS
from wdsopt.sizing.methods.variants.loops import loops_of
from wdsopt.sizing.result import SizingResult
from wdsopt.sizing.study import size_pipes
from wdsopt.units import INCH_M

SEEDS = 10


def runs(
    name: str, method: DiscreteMethod, seeds: int = SEEDS, engine: str = "auto"
) -> list[SizingResult]:
    problem = sizing_example(name)
    return [
        size_pipes(problem, method=method, engine=engine, seed=seed, threads=1)
        for seed in range(1, seeds + 1)
    ]


def money(cost: float) -> str:
    return f"{cost / 1e6:.3f} M" if cost >= 1e6 else f"{cost:,.0f}"


def spread(results: list[SizingResult]) -> list[str]:
    """How many EPANET accepts, and their best, mean and worst cost."""
    costs = [result.cost for result in results if result.feasible]
    figures = (money(pick(costs)) if costs else "none" for pick in (min, statistics.mean, max))
    return [f"{len(costs)} of {len(results)}", *figures]


SPREAD = "Feasible runs", "Our best", "Our mean", "Our worst"
WITH_ELITES = "With 4 elites, 5 seeds: best, mean"


def with_elites(name: str, method: DiscreteMethod, engine: str = "auto") -> str:
    results = runs(name, type(method)(**{**settings_of(method), "elites": 4}), 5, engine)
    count, best, mean, _ = spread(results)
    if not any(result.feasible for result in results):
        return "none feasible"
    return f"{best}, {mean}" + ("" if all(r.feasible for r in results) else f" ({count} feasible)")


def fan() -> Iterator[str]:
    yield "## Fan (2020): a small GA"
    cases = (
        ("two-loop", 500, SEEDS, "420,000 to 460,000"),
        ("hanoi", 500, SEEDS, "6.298 to 6.713 M, over both lengths"),
        ("hanoi", 3000, SEEDS, "likewise"),
        ("balerma", 24_000, 3, "2.896 M"),
    )
    yield table(
        ("Problem", "Generations", "Reported", *SPREAD),
        (
            (name, f"{length:,}", reported, *spread(runs(name, Fan(generations=length), seeds)))
            for name, length, seeds, reported in cases
        ),
    )
    yield paragraph("""
        The ranges agree with the thesis', and are a little wider. On Balerma ours is cheaper than
        its figure. The thesis uses populations of 12 to 16, and we use 16 throughout, which may be
        the cause.
    """)


def ganeo() -> Iterator[str]:
    yield "## van Dijk, van Vuuren and van Zyl (2008): GANEO"
    rows = []
    for name, length, factor, rate, *reported in (
        ("two-loop", 1000, 1.5, 0.10, "419,000", "423,000"),
        ("hanoi", 2000, 2, 0.03, "6.110 M", "6.23 M"),
        ("new-york", 1000, 5.5, 0.03, "38.65 M", "39.79 M"),
    ):
        method = Ganeo(generations=length, penalty_factor=factor, mutation_rate=rate)
        ours = *spread(runs(name, method)), with_elites(name, method)
        rows.append((name, f"{length:,}", factor, f"{rate:.0%}", *reported, *ours))
    settings = "Problem", "Generations", "PF", "Mutation"
    yield table((*settings, "Reported best", "Reported mean", *SPREAD, WITH_ELITES), rows)
    yield paragraph("""
        As described, GANEO's designs cost more than reported, most of all on Hanoi. The likely
        cause is that the description has no elites, so the roulette keeps losing its best design,
        while the authors' program may keep it. The last column tests this: it is not the paper's
        setting, and the preset's default stays without elites. The roulette's weights are also our
        choice.
    """)
    yield table(("Duplicate of tunnel 7", "Cost", "ω", "Least margin, m", "Feasible"), _omegas())
    yield paragraph("""
        As the paper warns, the Hazen-Williams constant decides. New York's published 37.13 M
        design, with 108 in beside tunnel 7, is feasible only at the lowest ω, and the optimum under
        EPANET fails at the highest.
    """)


def _omegas() -> Iterator[tuple[object, ...]]:
    problem = sizing_example("new-york")
    for seventh_in in (108, 144):
        inches = {"7": seventh_in, "16": 96, "17": 96, "18": 84, "19": 72, "21": 72}
        diameters_m = {pipe: size * INCH_M for pipe, size in inches.items()}
        for omega in (10.5088, None, 10.9031):
            design = check_design(replace(problem, omega=omega), diameters_m)
            yield (
                *(f"{seventh_in} in", money(design.cost), omega or "10.667 (EPANET)"),
                *(f"{design.check.tightest.margin:+.3f}", "yes" if design.feasible else "no"),
            )


def ivetic() -> Iterator[str]:
    yield "## Ivetić, Vasilić, Stanić and Prodanović (2016): the ΔQ method"
    yield "New York, with the `ivetic` preset for 1,000 generations of 100:"
    cases = (
        ("R, EPANET", "epanet", 5, "38.6 M", 1),
        ("A, upgraded", "dq-a", SEEDS, "38.6 M", 21),
        ("B, fixed", "dq-b", SEEDS, "40.2 M", 78),
        ("C, variable", "dq-c", SEEDS, "39.8 M", 71),
        ("D, fixed iterations", "dq-d", SEEDS, "39.0 M", 21),
        ("Our loop-flow solver", "loop-flow", SEEDS, "", ""),
    )
    rows, speeds, epanet_s = [], [], 0.0
    for title, engine, seeds, cost, speed_up in cases:
        results = runs("new-york", Ivetic(generations=1000), seeds, engine)
        seconds = statistics.median(result.seconds for result in results)
        epanet_s = epanet_s or seconds
        gaps_m = [np.abs(r.pressure_gap_m).max() for r in results if r.pressure_gap_m is not None]
        gap = f"{max(gaps_m):.3f}" if gaps_m else ""
        elitist = with_elites("new-york", Ivetic(generations=1000), engine) if gaps_m else ""
        rows.append((title, cost, *spread(results), elitist))
        speeds.append((title, gap, speed_up, f"{epanet_s / seconds:.1f}"))
    yield table(("Variant", "Reported", *SPREAD, WITH_ELITES), rows)
    yield table(("Variant", "Widest gap from EPANET, m", "Reported speed-up", "Ours"), speeds)
    yield paragraph("""
        A, D and our own solver give EPANET's pressures here, and so the same search. The costs are
        well above the paper's. The likely cause is again the lack of elites: with a gene reset in
        every child, the population never converges. The column with four elites, which is not the
        paper's setting, tests this. B and C push their designs to the limit of pressures that are
        wrong, so EPANET rejects most of their answers, and we do not repair them. Our speed-ups are
        smaller because our R is already fast: EPANET held in memory and called from compiled code.
        The GA's own work then takes most of a variant's time.
    """)
    yield table(("Fossolo", "Reported", "Ours"), _fossolo())
    yield paragraph("""
        The loops match. The sweeps are those that bring every head within 1 mm, on the best design
        of a short run. A is far slower than reported, and slower than EPANET. Where two loops share
        a narrow pipe, correcting one undoes the other, and we go on until every loop balances to
        0.1 mm so that A agrees with EPANET. The paper probably stops much sooner. Our own solver
        corrects all loops at once for this reason.
    """)


def _fossolo() -> Iterator[tuple[object, ...]]:
    loops = loops_of(sizing_example("fossolo").network)
    yield "Loops", 22, len(loops)
    yield "Pipes in all loops", 101, sum(len(loop.links) for loop in loops)
    (epanet,), (a,), (d,) = (
        runs("fossolo", Ivetic(generations=50), 1, engine) for engine in ("epanet", "dq-a", "dq-d")
    )
    yield "Sweeps that A takes", 23, _sweeps_to_a_millimetre(a)
    yield "Speed-up of A", "39 to 63", f"{epanet.seconds / a.seconds:.1f}"
    yield "Speed-up of D", "58 to 106", f"{epanet.seconds / d.seconds:.1f}"


def _sweeps_to_a_millimetre(result: SizingResult) -> int:
    def heads_m(sweeps: int) -> np.ndarray:
        engine = VariantEngine(result.problem, replace(VARIANTS["dq-a"], sweeps=sweeps))
        return engine.solve(result.design[None]).head_m

    final_m = heads_m(TO_CONVERGENCE)
    counts = range(1, TO_CONVERGENCE + 1)
    return next(count for count in counts if np.abs(heads_m(count) - final_m).max() < 1e-3)
