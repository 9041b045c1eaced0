"""A coin that pickles, and a test of what a factory makes from it."""

from dataclasses import dataclass

import numpy as np

from tests.support.laws import assert_frequencies


@dataclass
class Coin:
    p: float

    def __call__(self, rng, n):
        return rng.random(n) < self.p


def assert_heads(draws, probability):
    assert_frequencies(np.bincount(draws["heads"], minlength=2), [1 - probability, probability])
