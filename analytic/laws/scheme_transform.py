"""The joint density of a censoring scheme, by exact Laplace transforms of its Markov chain.

A `Scheme` stops, and withdraws units, by rules that are asked at each failure and at some listed
times, which cut the clock into periods. N is its failures and Y its total time on test.
The density of Y jointly with N = n is theta**-n * exp(-y / theta) * h(n, y). For a state with n
failures and g units running, let V(t) be theta**n * E[exp(-s * Y); in that state at time t], where
Y is the total time on test so far. With z = s + 1 / theta, and states p that lead to it by a
failure, the forward equation of the chain is

    dV/dt = -z * g * V + sum over p of g_p * V_p.

A test that has ended has g = 0. Write w = exp(-z). Within a period, the solution is z**-n times a
sum of terms c * w**(a + k * t) with rational c, where k is g or the g of an earlier state. No
unit is replaced, so an earlier state has more running and its k differs from g. A term of V_p gives
V the same term times g_p / (g - k), and the term with k = g is fixed by the value of V at the start
of the period. In the last period, which has no end, each failure only adds a factor 1 / z. So the
ended tests with n failures have the transform z**-n * sum of c * w**a, and

    h(n, y) = sum of c * (y - a)_+**(n - 1) / (n - 1)!.

After a random removal, each state gets a share of the flow, which is the probability of that
removal as an exact fraction.

Times are counted in whole ticks, so each sum is a polynomial in w, and equal knots a merge exactly.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx

from explife.analytic.arrays import Array
from explife.analytic.designs.scheme import Scheme
from explife.analytic.designs.scheme_table import StateTable
from explife.analytic.numerics.tabulated_density import DensityPanels, TabulatedDensity
from explife.analytic.numerics.truncated_powers import TruncatedPowers
from explife.analytic.progress import with_progress

# Any rules for 100 units and two listed times, or 40 units and three, are within these limits.
# The first two bound the cost of the table, and the third the cost of finding its terms.
MAX_SCHEME_FAILURES, MAX_TERMS, MAX_OPERATIONS = 200, 400_000, 8_000_000
# Handling a polynomial at all costs about as much as this many of its terms.
_OPERATIONS_PER_POLYNOMIAL = 10
# Periods such as 0.1 and 0.3 - 0.2 are meant to be equal. Lengths within this relative distance of
# simple ratios, with denominators up to the second number, are taken to be those ratios.
_SIMPLE_RATIO_RTOL, _MAX_DENOMINATOR = 1e-13, 10**7

_RING = fmpq_mpoly_ctx.get(("w",))
_ZERO = _RING.constant(0)
type Polynomial = Any
# A probability as an exact fraction.
type Chance = Any
# The terms c * w**(a + k * t) of one V, as a polynomial in w for each k.
type Solution = dict[int, Polynomial]
# For each count of failures, the value of each state's V at one time.
type StateValues = list[dict[int, Polynomial]]


class Transform(NamedTuple):
    """For each final count, the sum of c * w**a. Periods and knots are whole ticks."""

    by_count: dict[int, Polynomial]
    periods: list[int]
    tick: Fraction


def ends_without_failure(scheme: Scheme) -> tuple[tuple[float, ...], tuple[float, ...], float]:
    """The total times at which a test can end with no failure, rising, and their chances.

    The chances are those of the random removals alone. The last result is 1 less their sum.
    """
    by_count, _, tick = transform(scheme)
    terms = sorted((int(a), c) for (a,), c in by_count.get(0, _ZERO).terms())
    times, chances = (float(tick * a) for a, _ in terms), (float(c) for _, c in terms)
    return tuple(times), tuple(chances), float(1 - sum(c for _, c in terms))


def tabulate(scheme: Scheme) -> tuple[TabulatedDensity, dict[int, Array]]:
    """The scheme's density, and for each count the knots at which its panels meet."""
    by_count, periods, tick = transform(scheme)
    # Dividing by a power of two loses no digits of a total time.
    time_unit = 2.0 ** math.frexp(scheme.times[0])[1] if scheme.times else 1.0
    atom_time, rows, knots = np.inf, [], {}
    for n, polynomial in with_progress(sorted(by_count.items()), "Tabulating the law", "counts"):
        terms = {int(a): c for (a,), c in polynomial.terms()}
        if n == 0:
            atom_time = float(tick * max(terms))
            continue
        # With n failures, the range of Y is at least n times as wide as the shortest period.
        height = TruncatedPowers(n, terms, tick / Fraction(time_unit), n * min(periods))
        panels = list(height.panels())
        edges = [edge * time_unit for _, low, high, *_ in panels for edge in (low, high)]
        knots[n] = np.intersect1d(edges, [a * tick.numerator / tick.denominator for a in terms])
        rows += panels
    columns = map(np.array, zip(*rows, strict=True))
    return TabulatedDensity(DensityPanels(*columns), time_unit, atom_time), knots


@lru_cache(maxsize=2)
def transform(scheme: Scheme) -> Transform:
    """Carry every state's transform from one listed time to the next."""
    table = scheme._table
    most_failures = int(table.final_counts()[-1])
    _require_within(most_failures, MAX_SCHEME_FAILURES, "failures")
    if not scheme.times:
        # Only the random removals decide N, so each count has one term, with its knot at 0.
        ends = _through_last_period(table)(0, 0)
        return Transform({n: _RING.constant(chance) for n, _, chance in ends}, [1], Fraction(1))
    periods, tick = _periods_in_ticks(scheme.times)
    states = np.bincount(table.period)[:-1]
    values: StateValues = [{0: _RING.constant(1)}, *({} for _ in range(most_failures))]
    operations = 0
    for period, length in enumerate(periods):
        if states[period]:
            values, spent = _cross_period(table, values, length, operations)
            operations += spent
            # Later states have more terms, so the work to come is at least about this.
            to_come = spent * states[period + 1 :].sum() / states[period]
            _require_within(operations + to_come, MAX_OPERATIONS, "operations on terms")
    by_count = {n: by_state[table.ended] for n, by_state in enumerate(values) if by_state}
    return Transform(by_count, periods, tick)


def _cross_period(
    table: StateTable, at_start: StateValues, length: int, earlier_operations: int
) -> tuple[StateValues, int]:
    """The values at the start of the next period, and the operations that it took to find them."""
    at_end: StateValues = []
    leaving: list[dict[int, Solution]] = [{} for _ in at_start]
    inflow: dict[int, Solution] = {}
    operations = terms = 0
    ends = _through_last_period(table)
    for n, initial in enumerate(at_start):
        next_inflow: dict[int, Solution] = {}
        for state in initial.keys() | inflow.keys():
            g = int(table.running[state])
            solution = _solve(g, inflow.get(state, {}), initial.get(state, _ZERO))
            by_failure = _successors(table, table.after_failure[state]) if g else []
            for following, chance in by_failure:
                _add(next_inflow, following, solution, g * chance)
            by_time = _successors(table, table.after_time[state])
            for following, chance in by_time:
                for count, last, share in ends(n, following):
                    _add(leaving[count], last, solution, chance * share)
            size = sum(len(one) + _OPERATIONS_PER_POLYNOMIAL for one in solution.values())
            operations += size * max(len(by_failure), len(by_time))
            _require_within(earlier_operations + operations, MAX_OPERATIONS, "operations on terms")
        inflow = next_inflow
        at_end.append({state: _evaluate(v, length) for state, v in leaving[n].items()})
        terms += sum(map(len, at_end[n].values()))
        _require_within(terms, MAX_TERMS, "terms")
    return at_end, operations


def _solve(g: int, inflow: Solution, initial: Polynomial) -> Solution:
    """The V with dV/dt = -z * g * V + inflow, and the value `initial` at t = 0."""
    solution = {k: polynomial / (g - k) for k, polynomial in inflow.items()}
    solution[g] = initial - _sum(solution.values())
    return solution


def _evaluate(solution: Solution, t: int) -> Polynomial:
    return _sum(polynomial * _RING.term(1, (k * t,)) for k, polynomial in solution.items())


def _successors(table: StateTable, entry: int) -> list[tuple[int, Chance]]:
    """The states that follow an event, with probabilities that add up to exactly 1."""
    if entry <= table.ended:
        return [(int(entry), 1)]
    exact = {state: fmpq(*chance.as_integer_ratio()) for state, chance in table.successors(entry)}
    # The likeliest result takes up the rounding error, which keeps the denominators powers of 2.
    exact[max(exact, key=exact.__getitem__)] += 1 - sum(exact.values())
    return list(exact.items())


def _through_last_period(table: StateTable) -> Callable[[int, int], list[tuple[int, int, Chance]]]:
    """A function that follows a count and a state of the last period to the ends of the test.

    It gives each final count, the state `ended` and their probability. A state of an earlier period
    stays as it is.
    """

    @cache
    def ends(n: int, state: int) -> list[tuple[int, int, Chance]]:
        if state == table.ended or table.period[state] < table.period[table.ended]:
            return [(n, state, 1)]
        by_count: defaultdict[int, Chance] = defaultdict(int)
        for following, chance in _successors(table, table.after_failure[state]):
            for count, _, share in ends(n + 1, following):
                by_count[count] += chance * share
        return [(count, table.ended, chance) for count, chance in by_count.items()]

    return ends


def _add(totals: dict[int, Solution], state: int, solution: Solution, factor: Chance) -> None:
    total = totals.setdefault(state, {})
    for k, polynomial in solution.items():
        term = polynomial if factor == 1 else factor * polynomial
        total[k] = total[k] + term if k in total else term


def _sum(polynomials: Iterable[Polynomial]) -> Polynomial:
    """Added in pairs, since adding each to a growing total would copy that total every time."""
    parts = list(polynomials) or [_ZERO]
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=False)
        parts = [first + second for first, second in pairs] + parts[len(parts) // 2 * 2 :]
    return parts[0]


def _periods_in_ticks(times: tuple[float, ...]) -> tuple[list[int], Fraction]:
    """The periods' lengths as whole multiples of one tick, and the length of that tick."""
    last = Fraction(times[-1])
    shares = [(Fraction(end) - Fraction(start)) / last for start, end in pairwise((0, *times))]
    simple = [share.limit_denominator(_MAX_DENOMINATOR) for share in shares]
    errors = (abs(near / share - 1) for near, share in zip(simple, shares, strict=True))
    if max(errors) < _SIMPLE_RATIO_RTOL:
        shares = simple
    ticks = math.lcm(*(share.denominator for share in shares))
    return [int(share * ticks) for share in shares], last / ticks


def _require_within(size: float, limit: int, what: str) -> None:
    if size > limit:
        raise ValueError(
            f"the exact law of a scheme takes at most {limit:,} {what}, and this one needs more; "
            "it can still be simulated. Any fixed rules for 100 units with two times, or for 40 "
            "units with three, are within the limits, and equal periods allow more"
        )
