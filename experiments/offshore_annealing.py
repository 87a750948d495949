"""Plain simulated annealing for an offshore problem, as a yardstick. It shares no code with riskplan's methods.

A design is a type, a land cable, a partner and a link for each site, and a site for each turbine. It is scored
straight from equations (5) to (8) of the statement. Under CVaR or HMCR, the measure's eta is annealed with it.
"""

# Inside numba, these calls of np.random use a generator of its own.
# ruff: noqa: NPY002

import numpy as np
from numba import njit

import riskplan as rp

KIND, CABLE, PARTNER, LINK = range(4)
RESTARTS = 4


@njit(fastmath=True)
def cost(state, home, eta, data):
    kinds, cables, links, shore, spacing, connection, power, chance, (unit, penalty, threshold, rule, tail, p) = data
    total, calm, count, capacity = 0.0, 1.0, np.zeros(len(state)), np.zeros(len(state))
    for turbine, site in enumerate(home):
        total += connection[site, turbine]
        count[site] += 1
    built, overflow = np.flatnonzero(state[:, KIND] >= 0), np.zeros(power.size)
    for site in built:
        kind, cable, partner = kinds[state[site, KIND]], cables[state[site, CABLE]], state[site, PARTNER]
        total += kind[0] + cable[0] + cable[1] * shore[site]
        if partner > site:
            total += links[state[site, LINK], 0] + links[state[site, LINK], 1] * spacing[site, partner]
        capacity[site], calm = min(kind[1], cable[2]), calm - kind[2] - cable[3]
        for at in range(power.size):
            overflow[at] += max(count[site] * power[at] - capacity[site], 0.0)
    moment = 0.0
    for index in range(built.size + 1):
        weight, bystanders, own, rating, link, other, room = calm, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0
        if index < built.size:
            site, bystanders = built[index], rule
            weight = kinds[state[site, KIND], 2] + cables[state[site, CABLE], 3]
            own, rating, partner = count[site], capacity[site], state[site, PARTNER]
            if partner >= 0:
                link, other, room = links[state[site, LINK], 2], count[partner], capacity[partner]
        for at in range(power.size):
            made, spare = own * power[at], other * power[at] - room
            lost = max(made - link, 0.0) + max(spare + min(link, made), 0.0)
            lost += bystanders * (overflow[at] - max(made - rating, 0.0) - max(spare, 0.0))
            excess = max(unit * lost + penalty * max(lost - threshold, 0.0) - eta, 0.0)
            moment += weight * chance[at] * (excess * excess * excess if p == 3 else excess)
    return total + eta + moment ** (1 / p) / tail if calm >= 0 else 1e300


@njit
def pick(end):
    return np.random.randint(end)


@njit
def unlink(state, site):
    if state[site, PARTNER] >= 0:
        state[state[site, PARTNER], PARTNER] = -1
    state[site, PARTNER] = -1


@njit
def change(state, home, data):
    kinds, cables, links, connection = data[0], data[1], data[2], data[5]
    built = np.flatnonzero(state[:, KIND] >= 0)
    one, two, anywhere, move = built[pick(built.size)], built[pick(built.size)], pick(len(state)), pick(20)
    if move < 6:
        home[pick(home.size)] = one
    elif move < 10:
        first, second = pick(home.size), pick(home.size)
        home[first], home[second] = home[second], home[first]
    elif move < 14:
        state[one, KIND] = pick(len(kinds)) if move != 10 else state[one, KIND]
        alike = np.flatnonzero(cables[:, 2] == kinds[state[one, KIND], 1])
        state[one, CABLE] = alike[pick(alike.size)] if alike.size and move != 11 else pick(len(cables))
    elif move < 16:
        unlink(state, one)
        unlink(state, two)
        if one != two and len(links):
            state[one, PARTNER], state[two, PARTNER] = two, one
            state[one, LINK] = pick(len(links))
            state[two, LINK] = state[one, LINK]
    elif move < 19 and state[anywhere, KIND] < 0:
        state[anywhere] = state[one]
        if move == 18:
            state[anywhere, PARTNER] = -1
            nearest = np.argsort(connection[anywhere] * np.random.uniform(1, 1.5, home.size))
            home[nearest[: home.size // (built.size + 1)]] = anywhere
        else:
            state[one], home[home == one] = -1, anywhere
            if state[anywhere, PARTNER] >= 0:
                state[state[anywhere, PARTNER], PARTNER] = anywhere
    elif move == 19 and built.size > 1:
        unlink(state, one)
        state[one], others = -1, built[built != one]
        for turbine in np.flatnonzero(home == one):
            home[turbine] = others[pick(others.size)]


@njit
def walk(state, home, data, moves, seed):
    np.random.seed(seed)
    eta, has_eta = 0.0, data[8][4] < 1
    now = cost(state, home, eta, data)
    best, best_state, best_home = now, state, home
    for step in range(moves):
        trial, trial_home, trial_eta = state.copy(), home.copy(), eta
        if has_eta and np.random.random() < 0.1:
            trial_eta = eta + np.random.normal() * now * 10 ** np.random.uniform(-4, -1)
        else:
            for _ in range(1 + (np.random.random() < 0.3)):
                change(trial, trial_home, data)
        value = cost(trial, trial_home, trial_eta, data)
        if value < now - best * 3e-2 * 1e-4 ** (step / moves) * np.log(np.random.random()):
            now, state, home, eta = value, trial, trial_home, trial_eta
            if now < best:
                best, best_state, best_home = now, state, home
    return best_state, best_home


def anneal(problem, risk, rule, moves):
    """The cost of the best design of some walks that make so many moves in all, as `check` scores it."""

    def table(records, *names):
        return np.array([[getattr(each, name) for name in names] for each in records], float).reshape(-1, len(names))

    def distances(points, others):
        return np.linalg.norm(points[:, None] - others, axis=2)

    columns = "fixed_cost", "variable_cost", "rating", "probability_of_failure"
    kinds, cables = problem.substation_types, problem.land_substation_cable_types
    links, sites = problem.substation_substation_cable_types, table(problem.substation_locations, "x", "y")
    prices = problem.curtailing_cost, problem.curtailing_penalty, problem.maximum_curtailing
    data = (
        table(kinds, "cost", *columns[2:]),
        table(cables, *columns),
        table(links, *columns),
        distances(sites, np.array([problem.main_land_station]))[:, 0],
        distances(sites, sites),
        problem.fixed_cost_cable
        + problem.variable_cost_cable * distances(sites, table(problem.wind_turbines, "x", "y")),
        problem.power_generation.copy(),
        problem.probability.copy(),
        (*prices, float(rule == "statement"), 1.0 - getattr(risk, "alpha", 0.0), getattr(risk, "p", 1.0)),
    )
    if data[-1][-1] not in (1, 3):
        raise ValueError("This yardstick knows the mean, CVaR, and HMCR with p = 3.")
    names, costs = [site.id for site in problem.substation_locations], []
    for seed in range(RESTARTS):
        state, used = np.full((len(sites), 4), -1), min(2 + 2 * seed, len(sites))
        state[:used, KIND], state[:used, CABLE] = data[0][:, 1].argmax(), data[1][:, 2].argmax()
        state, home = walk(state, np.arange(len(problem.wind_turbines)) % used, data, moves // RESTARTS, seed)
        rows = [(site, *row) for site, row in enumerate(state.tolist()) if row[KIND] >= 0]
        plan = rp.offshore.Plan(
            [(names[site], kinds[kind].id, cables[cable].id) for site, kind, cable, _, _ in rows],
            [(turbine.id, names[site]) for turbine, site in zip(problem.wind_turbines, home, strict=True)],
            [(names[site], names[partner], links[link].id) for site, _, _, partner, link in rows if partner > site],
        )
        costs.append(rp.offshore.check(problem, plan, rule=rule, risk=risk).objective)
    return min(costs)
