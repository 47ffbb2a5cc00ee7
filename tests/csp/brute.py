"""Answers by trying everything, with no code of the solvers."""

import itertools


def models(count, clauses):
    return [
        values for values in itertools.product((0, 1), repeat=count) if satisfies(values, clauses)
    ]


def satisfies(values, clauses):
    return all(any(values[abs(x) - 1] == (x > 0) for x in clause) for clause in clauses)


def solutions(problem):
    rows = itertools.product(*map(range, problem.sizes))
    return [values for values in rows if problem.is_solution(values)]
