"""Colourings as partitions into classes, whose numbers mean nothing."""

import numpy as np
from numpy.typing import NDArray


def crossed(mother: NDArray, father: NDArray, colours: int, random: np.random.Generator) -> NDArray:
    """Galinier and Hao's crossover: the parents in turn pass on their largest remaining class."""
    child, left = random.integers(colours, size=len(mother)), np.arange(len(mother))
    chance = random.random(colours)
    for colour in range(colours):
        classes = (father if colour % 2 else mother)[left]
        taken = classes == (np.bincount(classes, minlength=colours) + chance).argmax()
        child[left[taken]], left = colour, left[~taken]
    return child


def distances(rows: NDArray, one: NDArray, colours: int) -> NDArray:
    """The vertices in which each row differs, once each class is matched to the one that it overlaps most."""
    codes = (np.arange(len(rows))[:, None] * colours + rows) * colours + one
    overlap = np.bincount(codes.ravel(), minlength=len(rows) * colours**2).reshape(-1, colours, colours)
    return rows.shape[1] - overlap.max(2).sum(1)


def with_two_merged(known: NDArray, count: int, random: np.random.Generator) -> NDArray:
    """Rows in which two colours that follow each other are one, the more likely the smaller they are."""
    sizes = np.bincount(known)
    weights = (sizes[1:] * sizes[:-1] + 1.0) ** -1
    return known - (known > random.choice(len(weights), (count, 1), p=weights / weights.sum()))
