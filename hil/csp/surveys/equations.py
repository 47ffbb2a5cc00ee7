"""The survey equations.

The survey `eta` from a clause to a variable is the chance, over clusters of solutions, that the
clause depends on that variable. We store `slack = 1 - eta` beside each literal, and for each of
the 2N literals the product of the slacks of its clauses. A clause then needs two neighbouring
products for each variable: with `S` its own literal's, less its own slack, and `U` the opposite
literal's, the variable is forced against the clause with chance `(1-U) S / (S + U - S U)`. A
survey is the product of that over the clause's other variables.

Slacks are read in order and are float32. Products are read at random and are float64, since they
are updated by division and can be very small. A product of 0 fixes its literal as true.
"""

from typing import NamedTuple

import numpy as np

from hil.csp.jit import Floats, Ints, compiled, inlined

FREE = -1
_LEAST_SLACK = 1e-12  # A slack is divided by, so it is never 0.
_TINY = 1e-300  # Keeps 0/0 away from a variable that is forced both ways.


class Formula(NamedTuple):
    starts: Ints
    literals: Ints  # 2 * variable, plus 1 if negated.
    slacks: Floats


@inlined
def _against(products: Floats, literal: int, slack: float) -> float:
    opposite = products[np.uint32(literal ^ 1)]
    forced = max(1 - opposite, 0.0) * products[np.uint32(literal)]
    return float(forced / (forced + opposite * slack + _TINY))


@inlined
def _send(
    literals: Ints, slacks: Floats, entry: int, survey: float, products: Floats, in_place: bool
) -> float:
    at = np.uint32(entry)
    old = np.float64(slacks[at])
    slacks[at] = max(1 - survey, _LEAST_SLACK)
    new = np.float64(slacks[at])
    products[np.uint32(literals[at])] *= new / old if in_place else new
    return float(abs(new - old))


@compiled
def sweep(formula: Formula, heard: Floats, products: Floats, in_place: bool) -> float:
    """Update every survey from the products `heard`, and return the largest change.

    In place, `products` is `heard`, and a clause sees the new surveys of those before it.
    Otherwise all clauses step together, and `products`, all 1 at first, collects the new ones.
    """
    starts, literals, slacks = formula
    against = np.empty(len(heard) // 2 + 1)
    before = np.empty_like(against)
    change = 0.0
    for clause in range(len(starts) - 1):
        first = starts[clause]
        length = starts[clause + 1] - first
        if length == 3:
            x = _against(heard, literals[first], slacks[first])
            y = _against(heard, literals[first + 1], slacks[first + 1])
            z = _against(heard, literals[first + 2], slacks[first + 2])
            change = max(change, _send(literals, slacks, first, y * z, products, in_place))
            change = max(change, _send(literals, slacks, first + 1, x * z, products, in_place))
            change = max(change, _send(literals, slacks, first + 2, x * y, products, in_place))
        elif length == 2:
            x = _against(heard, literals[first], slacks[first])
            y = _against(heard, literals[first + 1], slacks[first + 1])
            change = max(change, _send(literals, slacks, first, y, products, in_place))
            change = max(change, _send(literals, slacks, first + 1, x, products, in_place))
        else:
            before[0] = after = 1.0
            for k in range(length):
                against[k] = _against(heard, literals[first + k], slacks[first + k])
                before[k + 1] = before[k] * against[k]
            for k in range(length - 1, -1, -1):
                survey = before[k] * after
                change = max(change, _send(literals, slacks, first + k, survey, products, in_place))
                after *= against[k]
    return change


@compiled
def multiply(formula: Formula, variable_count: int) -> Floats:
    """Each literal's product of slacks."""
    _, literals, slacks = formula
    products = np.ones(2 * variable_count)
    for entry in range(len(literals)):
        products[literals[entry]] *= slacks[entry]
    return products


@compiled
def biases(products: Floats) -> Floats:
    """By variable: the share of clusters that freeze it true, less those that freeze it false."""
    result = np.empty(len(products) // 2)
    for variable in range(len(result)):
        plus, minus = products[2 * variable], products[2 * variable + 1]
        result[variable] = (minus - plus) / (plus + minus - plus * minus + _TINY)
    return result


@compiled
def complexity(formula: Formula, products: Floats) -> float:
    """The logarithm of the number of clusters, per variable. It holds at a fixed point."""
    starts, literals, slacks = formula
    degrees = np.zeros(len(products) // 2)
    total = 0.0
    for clause in range(len(starts) - 1):
        consistent = violating = 1.0
        for entry in range(starts[clause], starts[clause + 1]):
            same = products[literals[entry]] / slacks[entry]
            opposite = products[literals[entry] ^ 1]
            consistent *= same + opposite - same * opposite
            violating *= (1 - opposite) * same
            degrees[literals[entry] >> 1] += 1
        total += np.log(max(consistent - violating, _TINY))
    for variable in range(len(degrees)):
        plus, minus = products[2 * variable], products[2 * variable + 1]
        total -= (degrees[variable] - 1) * np.log(max(plus + minus - plus * minus, _TINY))
    return total / max(1, len(degrees))


@compiled
def simplify(formula: Formula, values: Ints) -> Formula:
    """Drop the clauses that fixed values satisfy, and the literals that they make false.

    Clauses come out shortest first, which makes the branches of `sweep` predictable.
    """
    starts, literals, slacks = formula
    lengths = np.empty(len(starts) - 1, np.int32)
    counts = np.zeros(len(values) + 2, np.int64)  # By length. The last counts satisfied clauses.
    for clause in range(len(lengths)):
        free = true = 0
        for entry in range(starts[clause], starts[clause + 1]):
            value = values[literals[entry] >> 1]
            free += value == FREE
            true += value == 1 - (literals[entry] & 1)
        lengths[clause] = -1 if true else free
        counts[lengths[clause]] += 1

    next_clause, next_entry = np.zeros_like(counts), np.zeros_like(counts)
    for length in range(len(counts) - 1):
        next_clause[length + 1] = next_clause[length] + counts[length]
        next_entry[length + 1] = next_entry[length] + counts[length] * length
    new_starts = np.empty(next_clause[-1] + 1, np.int32)
    new_starts[-1] = next_entry[-1]
    new_literals = np.empty(next_entry[-1], np.int32)
    new_slacks = np.empty(next_entry[-1], np.float32)
    for clause in range(len(lengths)):
        length = lengths[clause]
        if length < 0:
            continue
        at = new_starts[next_clause[length]] = next_entry[length]
        next_clause[length] += 1
        next_entry[length] += length
        for entry in range(starts[clause], starts[clause + 1]):
            if values[literals[entry] >> 1] == FREE:
                new_literals[at], new_slacks[at] = literals[entry], slacks[entry]
                at += 1
    return Formula(new_starts, new_literals, new_slacks)
