"""Constraint problems and the reference solvers. `solvers.solve` is the way in."""
