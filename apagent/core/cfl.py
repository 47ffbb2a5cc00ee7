"""Communication-Free Learning (Duffy, Bordenave and Leith).

A learner holds a probability for each of its values. It draws one, and hears one bit.
Satisfied, it puts all the probability on that value and so stays there. Unsatisfied, it
keeps a share 1 - b of what it believed and spreads the rest: `b` parts to each other value
for `a` parts to the one that failed.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import Generic, TypeVar

Value = TypeVar("Value", bound=Hashable)


class Learner(Generic[Value]):
    def __init__(self, values: Sequence[Value], a: float, b: float) -> None:
        assert values
        assert 0 < a <= 1
        assert 0 < b <= 1
        self.a = a
        self.b = b
        self.values = tuple(values)
        self.probabilities = [1 / len(values)] * len(values)

    def learn(self, index: int, satisfied: bool) -> None:
        """Take in the bit for `values[index]`."""
        count = len(self.values)
        if satisfied:
            self.probabilities = [0.0] * count
            self.probabilities[index] = 1.0
            return
        keep = 1 - self.b
        parts = count - 1 + self.a / self.b
        spread = self.b / parts
        failed = keep * self.probabilities[index] + self.a / parts
        self.probabilities = [keep * p + spread for p in self.probabilities]
        self.probabilities[index] = failed

    def draw(self, uniform: float, weights: Sequence[float] | None = None) -> int:
        """The index that a number in [0, 1) selects, with each probability times its weight."""
        chances = self.probabilities
        if weights is not None:
            chances = [p * weight for p, weight in zip(chances, weights, strict=True)]
            uniform *= sum(chances)
        total = 0.0
        for index, chance in enumerate(chances):
            total += chance
            if uniform < total:
                return index
        # Rounding left the sum just short of 1.
        return max(range(len(chances)), key=chances.__getitem__)

    def add(self, values: Iterable[Value]) -> None:
        """Take in those that are new. They have no chance until a round is unsatisfied."""
        new = [value for value in values if value not in self.values]
        self.values += tuple(new)
        self.probabilities += [0.0] * len(new)

    def allow(self, values: Sequence[Value]) -> None:
        """Change the values. Those that stay keep their odds; new ones get an even share."""
        assert values
        before = dict(zip(self.values, self.probabilities, strict=True))
        even = 1 / len(values)
        kept = [before[value] for value in values if value in before]
        mass = sum(kept)
        self.values = tuple(values)
        self.probabilities = [
            before[value] / mass * len(kept) * even if mass > 0 and value in before else even
            for value in values
        ]
