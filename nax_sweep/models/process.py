"""A Gaussian process with the exponential kernel, fitted by maximum likelihood."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular

from nax_sweep.data.series import Floats
from nax_sweep.files.archive import Stored

BOUNDS = [(np.log(0.1), np.log(1e3)), (np.log(1e-6), np.log(1e3))]  # length; noise / signal


@dataclass(frozen=True, eq=False)
class Process(Stored):
    """Covariance σf²·exp(−‖x − x′‖ / length) + σ²·δ, conditioned on `values` at `points`."""

    points: Floats
    values: Floats
    sigma_f: float
    length: float
    sigma: float

    @classmethod
    def fit(
        cls, points: Floats, values: Floats, design: Floats | None = None, start: Self | None = None
    ) -> Self:
        """With a design, the process is fitted together with a linear mean, to what that leaves."""
        from scipy.optimize import minimize

        distance, count = distances(points, points), len(values)
        best: list[tuple[float, Self]] = []

        def profile(logs: Floats) -> tuple[float, Floats]:
            # σf and the mean have closed forms given the other two, which leaves two to search.
            length, ratio = np.exp(logs)
            kernel = np.exp(distance / -length)
            factor, left = _factor(kernel, ratio), values
            if design is not None:
                columns, target = _whitened(factor, design, values)
                left = values - design @ np.linalg.lstsq(columns, target)[0]
            weights = cho_solve((factor, True), left, check_finite=False)
            variance = left @ weights / count
            loss = 0.5 * count * np.log(variance) + np.log(factor.diagonal()).sum()
            best.append(
                (loss, cls(points, left, np.sqrt(variance), length, np.sqrt(ratio * variance)))
            )
            inverse = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]  # its lower half
            kernel *= distance
            gradient = [
                (2 * np.vdot(inverse.T, kernel) - weights @ kernel @ weights / variance) / length,
                ratio * (inverse.trace() - weights @ weights / variance),
            ]
            return loss, 0.5 * np.array(gradient)

        first = [start.length, (start.sigma / start.sigma_f) ** 2] if start else [15.0, 0.02]
        options = {"gtol": 0.2, "ftol": 1e-5}
        minimize(
            profile, np.log(first), jac=True, method="L-BFGS-B", bounds=BOUNDS, options=options
        )
        return min(best, key=lambda each: each[0])[1]

    def whitened(self, *arrays: Floats) -> list[Floats]:
        """Arrays over the process's points, as ordinary least squares needs them."""
        return _whitened(self._cholesky, *arrays)

    def mean(self, points: Floats) -> Floats:
        """Return the expected value at each of the points."""
        return self._kernel(points, self.points) @ self._weights

    def covariance(self, points: Floats) -> Floats:
        """Of new observations, so with their own noise."""
        explained = solve_triangular(self._cholesky, self._kernel(self.points, points), lower=True)
        noise = self.sigma**2 * np.eye(len(points))
        return self._kernel(points, points) - explained.T @ explained + noise

    def standard_errors(self, samples: int, rng: np.random.Generator) -> Floats:
        """Of σf, length and σ, by the parametric bootstrap."""
        draws = (self._cholesky @ rng.standard_normal(len(self.values)) for _ in range(samples))
        fits = (Process.fit(self.points, draw, start=self) for draw in draws)
        return np.std([(each.sigma_f, each.length, each.sigma) for each in fits], axis=0, ddof=1)

    def _kernel(self, left: Floats, right: Floats) -> Floats:
        return self.sigma_f**2 * np.exp(distances(left, right) / -self.length)

    @cached_property
    def _cholesky(self) -> Floats:
        return _factor(self._kernel(self.points, self.points), self.sigma**2)

    @cached_property
    def _weights(self) -> Floats:
        return cho_solve((self._cholesky, True), self.values)


def distances(left: Floats, right: Floats) -> Floats:
    """Return the Euclidean distance from each row on the left to each on the right."""
    from scipy.spatial.distance import cdist

    return cdist(left, right)


def _whitened(factor: Floats, *arrays: Floats) -> list[Floats]:
    return [solve_triangular(factor, each, lower=True, check_finite=False) for each in arrays]


def _factor(kernel: Floats, noise: float) -> Floats:
    noisy = kernel.copy()
    noisy.flat[:: len(noisy) + 1] += noise
    return cholesky(noisy.T, lower=True, overwrite_a=True, check_finite=False)
