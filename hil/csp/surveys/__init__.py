"""Survey propagation (Chavas, Furtlehner, Mezard and Zecchina) and three solvers built on it."""
