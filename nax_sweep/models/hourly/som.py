"""A self-organising map routes each hour to its own MLP or RBF network."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.spatial.distance import cdist

from nax_sweep.config.schema import Count, Positive
from nax_sweep.data.origins import Origins
from nax_sweep.data.series import Floats, Ints, Series
from nax_sweep.models.features import ridge
from nax_sweep.models.hourly import perceptrons
from nax_sweep.models.hourly.base import Predictor
from nax_sweep.models.hourly.inputs import ChainedModel, Inputs
from nax_sweep.models.hourly.perceptrons import Stack

FEWEST_ROWS = 50
MAP_STEPS = 5000
FEWEST_CENTRES = 30


class SomModel(ChainedModel):
    """The settings of a model whose self-organising map routes each hour to a network."""

    side: Annotated[Count, Field(le=20)] = 5

    @property
    def cost(self) -> float:
        return 4.0

    def cluster(self, rows: Floats, seed: int) -> tuple[Floats, list[Ints]]:
        """The map's nodes and their rows. A node with too few gives them to its neighbours."""
        from minisom import MiniSom

        som = MiniSom(self.side, self.side, rows.shape[1], self.side / 3, random_seed=seed % 2**32)
        som.random_weights_init(rows)
        som.train(rows[np.random.default_rng(seed).integers(len(rows), size=MAP_STEPS)], MAP_STEPS)
        nodes = som.get_weights().reshape(-1, rows.shape[1])
        counts = np.bincount(nearest(nodes, rows), minlength=len(nodes))
        nodes = nodes[counts >= min(FEWEST_ROWS, counts.max())]
        routes = nearest(nodes, rows)
        return nodes, [np.flatnonzero(routes == node) for node in range(len(nodes))]


def nearest(nodes: Floats, rows: Floats) -> Ints:
    """Return the position of the node that is nearest to each row."""
    return cdist(rows, nodes, "sqeuclidean").argmin(axis=1)


@dataclass(frozen=True, eq=False)
class RoutedPerceptrons(Predictor):
    """A map's nodes, and a perceptron for each."""

    inputs: Inputs
    nodes: Floats
    stack: Stack

    def predict(self, origins: Origins) -> Floats:
        def step(rows: Floats, hour: int) -> Floats:
            networks = perceptrons.pick(self.stack, nearest(self.nodes, rows))
            return perceptrons.predict(networks, rows @ self.inputs.whitening)

        return self.inputs.chain(origins, step)


class SomMlp(SomModel):
    """A self-organising map in front of perceptrons."""

    neurons: Annotated[Count, Field(le=256)] = 10
    steps: Annotated[Count, Field(le=100_000)] = 4000
    learning_rate: Positive = 0.03

    def learn(self, history: Series, seed: int) -> Predictor:
        inputs = Inputs.of(history, self)
        rows, target, _ = inputs.examples(history)
        nodes, groups = self.cluster(rows, seed)
        training = (self.neurons, self.steps, self.learning_rate, seed)
        stack = perceptrons.train_groups(rows @ inputs.whitening, target, groups, *training)
        return RoutedPerceptrons(inputs, nodes, stack)


@dataclass(frozen=True, eq=False)
class RoutedRadials(Predictor):
    """A map's nodes, and a network of radial basis functions for each."""

    inputs: Inputs
    nodes: Floats
    width: float
    centres: tuple[Floats, ...]
    weights: tuple[Floats, ...]

    def predict(self, origins: Origins) -> Floats:
        def step(rows: Floats, hour: int) -> Floats:
            routes, change = nearest(self.nodes, rows), np.zeros(len(rows))
            for node in np.unique(routes):
                cluster = rows[routes == node] @ self.inputs.whitening
                change[routes == node] = (
                    radial(cluster, self.centres[node], self.width) @ self.weights[node]
                )
            return change

        return self.inputs.chain(origins, step)


class SomRbf(SomModel):
    """A self-organising map in front of networks of radial basis functions."""

    centre_share: Annotated[Positive, Field(le=0.5)] = 0.25
    width: Positive = 4.5

    def learn(self, history: Series, seed: int) -> Predictor:
        inputs, rng = Inputs.of(history, self), np.random.default_rng(seed)
        rows, target, _ = inputs.examples(history)
        nodes, groups = self.cluster(rows, seed)
        centres, weights = [], []
        for group in groups:
            cluster = rows[group] @ inputs.whitening
            centres.append(
                rng.permutation(cluster)[
                    : max(int(self.centre_share * len(cluster)), FEWEST_CENTRES)
                ]
            )
            # Close centres make the system singular. A small penalty always solves it.
            weights.append(ridge(radial(cluster, centres[-1], self.width), target[group], 1e-3))
        return RoutedRadials(inputs, nodes, self.width, tuple(centres), tuple(weights))


def radial(rows: Floats, centres: Floats, width: float) -> Floats:
    """Return the response of each centre to each row."""
    near = np.exp(cdist(rows, centres, "sqeuclidean") / (-2 * width**2))
    return np.column_stack([near, np.ones(len(rows))])
