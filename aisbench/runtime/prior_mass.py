"""The integral of a PyMC or NumPyro model's prior, by which its evidence is divided."""

import math

import numpy as np

from ..kernels import Array
from ..model.model import Model
from ..model.priors.mass import Mass, product
from ..model.programs.program import PriorPart, Program
from ..model.target import ModelTarget
from ..samplers import SAMPLERS
from ..toolkit.harness.trials import run_trials
from ..toolkit.steps.diagnostics import PROBABLY_WRONG

_BUDGET, _FOR_EACH_COORDINATE = 20_000, 1500  # evaluations of a prior, for its integral
_TOO_COARSE = 0.03  # a standard error of its log, three of which would make a run wrong
_CHANCE, _ROUNDING = 4, 1e-3  # standard errors, and an amount, by which one integral may vary
_TYPICAL = (0.2, 0.8)  # the quantiles between which a variable's parents are held


class _NoIntegralError(Exception):
    """Its arguments are the variables whose prior could not be integrated."""


def integrate_prior(program: Program) -> None:
    improper = [name for name, v in program.variables.items() if v.normalisation == "improper"]
    try:
        program.mass = f"{improper[0]} has an improper prior" if improper else _mass(program)
    except _NoIntegralError as error:
        program.mass = f"the prior of {', '.join(error.args)} is improper, or too hard to integrate"


def _mass(program: Program) -> Mass:
    """A prior whose integral is not known is integrated by itself, given its parents.

    If its integral depends on them, they are integrated with it.
    """
    unknown = [name for name, v in program.variables.items() if v.normalisation == "unknown"]
    masses = {name: Mass(v.log_mass) for name, v in program.variables.items()}
    if not unknown:
        return product(masses.values())
    shares = np.random.default_rng(0).uniform(*_TYPICAL, (2, program.size))
    rows = (shares * len(program.starts)).astype(int)
    one, other = np.take_along_axis(np.sort(program.starts, axis=0), rows, axis=0)
    parents, coupled = _parents(program, one, other), set[str]()
    for name in unknown:
        masses[name] = first = _integral(program, [name], one)
        second = _integral(program, [name], other) if parents[name] else first
        if abs(first.log - second.log) > _CHANCE * math.hypot(first.se, second.se) + _ROUNDING:
            coupled.add(name)
    while ancestors := set().union(*(parents[name] for name in coupled)) - coupled:
        coupled |= ancestors
    apart = [mass for name, mass in masses.items() if name not in coupled]
    return product([*apart, _integral(program, sorted(coupled), one)] if coupled else apart)


def _parents(program: Program, one: Array, other: Array) -> dict[str, set[str]]:
    """Those whose values change each variable's prior. A discrete one goes to both its extremes."""
    names, is_discrete = tuple(program.variables), program.trait("is_discrete")
    ends = program.starts.min(axis=0), program.starts.max(axis=0)
    parents: dict[str, set[str]] = {name: set() for name in names}
    for parent in names:
        points, columns = np.tile(one, (2, 1)), program.columns(parent)
        points[:, columns] = np.where(is_discrete, ends, [one, other])[:, columns]
        before, after = program.run("terms", points)[:, : len(names)]
        for name in np.array(names)[before != after].tolist():
            parents[name] |= {parent} - {name}
    return parents


def _integral(program: Program, names: list[str], point: Array) -> Mass:
    auto, target = SAMPLERS["auto"], ModelTarget(Model(PriorPart(program, names, point)))
    settings = auto.complete({"budget": _BUDGET + _FOR_EACH_COORDINATE * target.dim}, target)
    seeds = [np.random.SeedSequence(0)]
    out, found = run_trials(auto, target, settings, seeds, seeds)
    mass = Mass(float(found["log_z"][0]), float(found["log_z_se"][0]))
    is_doubted = any(text.startswith(PROBABLY_WRONG) for text in out.doubts[0])
    if is_doubted or not mass.se < _TOO_COARSE:
        raise _NoIntegralError(*names)
    return mass
