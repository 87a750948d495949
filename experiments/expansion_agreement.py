"""Solve random small networks with riskplan and with PyPSA, and compare. Run it from the project's root.

python -m experiments.expansion_agreement 0 30
"""

import argparse

import numpy as np

import riskplan as rp
from tests.expansion.cases import days_as_scenarios, pypsa_optimum, random_network


def agrees(seed: int) -> bool:
    random = np.random.default_rng([seed, 1])
    days, whole = int(random.choice([5, 9])) if seed % 2 else None, seed % 3 == 0
    alpha, omega = None if random.random() < 0.3 else random.uniform(0.3, 0.95), float(random.choice([0.3, 1.0]))
    farms, losses = int(random.integers(3)) if whole and random.random() < 0.6 else None, 2 * (seed % 5 == 0)
    network = random_network(seed, days=days, whole=whole)
    stated = days_as_scenarios(network) if days else network
    optimum = pypsa_optimum(stated, alpha=alpha, omega=omega, farms=farms, losses=losses)
    problem = rp.expansion.Problem(network, split="day" if days else None, farms=farms, losses=losses)
    result = rp.expansion.solve(problem, rp.CVaR(alpha) if alpha else None, omega=omega, gap=1e-5)
    print(f"seed {seed}: PyPSA {optimum}, riskplan {result}", result.reason or "", flush=True)
    if optimum is None:
        return result.status == "infeasible"
    slack = 1e-6 * abs(optimum)
    return result.status == "optimal" and result.bound - slack <= optimum <= result.objective + slack


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int, help="how many networks")
    options = parser.parse_args()
    failed = [seed for seed in range(options.first, options.first + options.count) if not agrees(seed)]
    print(f"{options.count - len(failed)} of {options.count} agree.", *failed)


if __name__ == "__main__":
    main()
