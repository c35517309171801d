"""The speed of the Gillespie simulator, the time of a whole trial, and the effect of the cap.

Times are CPU times of this process. See benchmarks/timing/README.md.
"""

import argparse
import time
from collections.abc import Callable

import numba
import numpy as np
from scipy.special import softmax
from scipy.stats import multivariate_t

from aisbench.kernels import Array
from aisbench.kernels.vector.streams import Streams
from aisbench.samplers import SAMPLERS
from aisbench.targets.kinetic import EXPLOSION, MAX_EVENTS, LotkaVolterra, Noise
from aisbench.toolkit.harness.trials import run_trials

from ..common import show

Seed = np.random.SeedSequence
CAPS = (MAX_EVENTS // 20, MAX_EVENTS // 10, MAX_EVENTS, 10 * MAX_EVENTS)


@numba.njit
def scalar_loop(counts: Array, rates: Array, rng: np.random.Generator) -> int:
    """The direct method for one unit of time, written for Lotka-Volterra alone."""
    events = 0
    for m in range(counts.shape[0]):
        for j in range(counts.shape[2]):
            prey, predators, left = counts[m, 0, j], counts[m, 1, j], 1.0
            while prey + predators > 0:
                births = rates[m, 0] * prey
                meals = births + rates[m, 1] * prey * predators
                total = meals + rates[m, 2] * predators
                left -= rng.standard_exponential() / total
                if left <= 0:
                    break
                level = rng.random() * total
                if level < births:
                    prey += 1
                elif level < meals:
                    prey -= 1
                    predators += 1
                else:
                    predators -= 1
                events += 1
            counts[m, 0, j], counts[m, 1, j] = prey, predators
    return events


def speed(target: LotkaVolterra, seed: int) -> None:
    """Both loops move 100 particles on from each state of a true path, in alternating rounds."""
    path, _ = target.simulate(Seed(seed))
    start = np.repeat(path[:, :, None], target.particles, axis=2)
    rates = np.tile(np.exp(target.log_rates), (len(path), 1))
    lanes, rng = Noise(Seed(seed + 1)).lanes, np.random.Generator(np.random.SFC64(seed))
    loops: dict[str, Callable[[Array], float]] = {
        "vector lanes": lambda x: target.network.advance(x, rates, 1, MAX_EVENTS, lanes).sum(),
        "scalar loop": lambda x: scalar_loop(x, rates, rng),
    }

    def per_event(loop: Callable[[Array], float]) -> float:
        before = time.process_time()
        events = loop(start.copy())
        return 1e9 * (time.process_time() - before) / events

    rounds = np.array([[per_event(loop) for loop in loops.values()] for _ in range(51)])[1:]
    row = [*np.median(rounds, axis=0), np.median(rounds[:, 1] / rounds[:, 0])]
    show("Nanoseconds for one event", [*loops, "ratio"], [row])


def npmc(target: LotkaVolterra, seed: int, K: int, T: int) -> dict[str, Array]:
    sampler = SAMPLERS["npmc"]
    settings = sampler.complete({"K": K, "T": T, "transform": {"clip": K // 10}}, target)
    return run_trials(sampler, target, settings, [Seed(seed + 1)], [Seed(seed)])[1]


def trial(target: LotkaVolterra, seed: int) -> None:
    """One trial of Koblents and Míguez (2015, Section 7.4), without the time to compile."""
    npmc(target, seed, K=20, T=1)
    before = time.process_time()
    results = npmc(target, seed, K=1000, T=10)
    print(f"one trial  {time.process_time() - before:.1f} s, final NESS {results['ness'][0]:.2f}")
    print("truth     ", target.log_rates)
    print("mean      ", results["mean"][0])
    print("deviation ", np.sqrt(results["variance"][0]))


def cap(target: LotkaVolterra, seed: int) -> None:
    """Estimate the same likelihoods under several caps, with the same random numbers.

    An estimate keeps every bit unless one of its particles reaches the cap.
    """
    _, data = target.simulate(Seed(seed))
    rng = np.random.default_rng(seed + 1)

    def estimates(points: Array, max_events: int) -> Array:
        target.max_events = max_events
        noises = (Noise(Seed([seed, i])) for i in range(len(points)))
        pairs = zip(points[:, None], noises, strict=True)
        return np.concatenate([target.log_likelihood(x, data, noise) for x, noise in pairs])

    pilot = rng.normal(target.log_rates, 0.1, (200, target.dim))
    best = pilot[np.argsort(estimates(pilot, MAX_EVENTS))[-20:]]
    proposal = multivariate_t(best.mean(axis=0), np.cov(best.T), df=5, seed=rng)
    near = proposal.rvs(400)
    log_ratio = target.prior.log_density(near.T[None])[0] - proposal.logpdf(near)
    far = target.prior.draw(Streams([Seed(seed + 1)]), 400)[0].T
    by_cap = {each: (estimates(near, each), estimates(far, each)) for each in CAPS}
    near_loosest, far_loosest = by_cap[CAPS[-1]]

    print(f"Importance sampling of the posterior; changes are from the cap of {CAPS[-1]}")
    for each, (log_l, _) in by_cap.items():
        changed = f"  cap {each:6}: {(log_l != near_loosest).sum():3} of {len(near)} changed"
        w = softmax(log_l + log_ratio)
        mean = w @ near
        deviation = np.sqrt(w @ (near - mean) ** 2)
        print(f"{changed}, mean {mean}, deviation {deviation}, ESS {1 / (w @ w):.0f}")
    print(f"Draws from the prior; the best log likelihood above was {near_loosest.max():.0f}")
    tenth = np.argsort(far_loosest)[-len(far) // 10 :]
    for each, (_, log_l) in list(by_cap.items())[:-1]:
        changed = log_l != far_loosest
        highest = np.maximum(log_l, far_loosest)[changed].max(initial=-np.inf)
        print(
            f"  cap {each:6}: {changed.sum():3} of {len(far)} changed, {changed[tenth].sum()} of "
            f"the best tenth; highest changed log likelihood {highest:.0f}"
        )


def paths(target: LotkaVolterra, seed: int) -> None:
    """How often a true path is redrawn, and how near the others come to the cap."""
    noise = Noise(Seed(seed))
    drawn = [target.simulate_path(noise) for _ in range(5000)]
    kept = [busiest for path, busiest in drawn if busiest <= EXPLOSION and path[-1].all()]
    print(f"{len(drawn) - len(kept)} of {len(drawn)} paths would be redrawn")
    print(f"events in the busiest interval: median {np.median(kept):.0f}, most {max(kept):.0f}")


def main() -> None:
    studies = {"trial": trial, "cap": cap, "paths": paths}
    parser = argparse.ArgumentParser(description=__doc__)
    for name, study in studies.items():
        summary = (study.__doc__ or "").splitlines()[0]
        parser.add_argument(
            f"--{name}", dest="study", action="store_const", const=study, help=summary
        )
    parser.add_argument("--observed", choices=["complete", "partial"], default="complete")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    np.set_printoptions(precision=4, floatmode="fixed", suppress=True)
    (args.study or speed)(LotkaVolterra(observed=args.observed), args.seed)


if __name__ == "__main__":
    main()
