"""The network's weights, starts and forward pass. Forecasting needs NumPy alone."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from nax_sweep.data.series import Floats
from nax_sweep.files.archive import Stored

Activation = Literal["softmax", "sigmoid", "tanh", "softplus"]
Feedback = Literal["output", "hidden"]
Start = Literal["hinge", "zeros", "glorot"]
Weights = dict[str, Floats]

SIGMA_FLOOR = 0.01  # a variance of 1e-4 on the scaled residual
SIGMA_START = 0.1
HINGE = 1.5  # a unit's first slope, for each standard deviation of temperature
REACH = 40.0  # activations are exponentiated within ±REACH, which float32 can square


@dataclass(frozen=True)
class Network(Stored):
    """An architecture. Every weight matrix is (outputs, inputs)."""

    inputs: int
    widths: tuple[int, ...]
    activation: Activation
    feedback: Feedback
    unroll: int | None  # None: one sequence

    def shapes(self) -> dict[str, tuple[int, int]]:
        """Return the shape of each weight matrix, by its name."""
        shapes = {}
        for layer, width in enumerate(self.widths):
            shapes[f"kernel{layer}"] = (width, (self.inputs, *self.widths)[layer])
            shapes[f"bias{layer}"] = (width, 1)
            if self.feedback == "hidden":
                shapes[f"feedback{layer}"] = (width, width)
            elif layer == 0:
                shapes["feedback0"] = (width, 2)
        return {**shapes, "kernel_out": (2, self.widths[-1]), "bias_out": (2, 1)}

    def start(self, kind: Start, inputs: Floats, rng: np.random.Generator) -> Weights:
        """Draw the first weights, for training inputs of (days, inputs)."""
        weights: Weights = {name: np.zeros(shape) for name, shape in self.shapes().items()}
        for name, values in weights.items():
            if name.startswith("feedback") and kind != "hinge":
                square = np.linalg.qr(rng.standard_normal((max(values.shape),) * 2))[0]
                values += square[: len(values), : values.shape[1]]
            elif name.startswith("kernel") and kind == "glorot":
                values += np.sqrt(6 / sum(values.shape)) * rng.uniform(-1, 1, values.shape)
        if kind == "hinge":
            self._hinge(weights, inputs.T, rng)
        if kind != "glorot":
            weights["bias_out"][1] = np.log(np.expm1(SIGMA_START - SIGMA_FLOOR))
        return {name: values.astype(np.float32) for name, values in weights.items()}

    def _hinge(self, weights: Weights, below: Floats, rng: np.random.Generator) -> None:
        # Load is a V in temperature, the first input. Units that start nearly linear stall at the
        # GLM, so each starts as a hinge on the cold or the hot side. The output starts at zero.
        for layer in range(len(self.widths)):
            kernel, bias = weights[f"kernel{layer}"], weights[f"bias{layer}"]
            kernel += rng.standard_normal(kernel.shape) * (0.1 if layer == 0 else 1.0)
            if layer == 0:
                count = len(kernel)
                sides = np.linspace(1, 0.6, count) * (-1) ** np.arange(count)
                if self.activation == "softmax":
                    sides = np.linspace(-1, 1, count)
                kernel[:, 0] += HINGE * sides / max(below[0].std(), 0.05)
                bias -= HINGE * np.abs(sides)[:, None]
            bias -= kernel @ below.mean(axis=1, keepdims=True)
            below = activate(kernel @ below + bias, self.activation)

    def run(self, weights: Weights, inputs: Floats) -> tuple[Floats, Floats]:
        """Return μ and σ as (paths, days), for inputs of (inputs, paths, days)."""
        drive = _apply(weights["kernel0"], inputs.astype(np.float32, copy=False))
        drive += weights["bias0"][..., None]
        state: list[Floats] = []
        if self.unroll is None:
            days = []
            for day in range(drive.shape[-1]):
                output, state = self._step(weights, drive[..., day : day + 1], state)
                days.append(output)
            output = np.concatenate(days, axis=-1)
        else:
            # Each day starts from rest `unroll` days back, as it did in training.
            count, lead = drive.shape[-1], self.unroll - 1
            drive = np.pad(drive, ((0, 0), (0, 0), (lead, 0)), mode="edge")
            for first in range(self.unroll):
                output, state = self._step(weights, drive[..., first : first + count], state)
        return output[0], output[1]

    def _step(
        self, weights: Weights, drive: Floats, state: list[Floats]
    ) -> tuple[Floats, list[Floats]]:
        hidden: list[Floats] = []
        for layer in range(len(self.widths)):
            if layer:
                drive = _apply(weights[f"kernel{layer}"], hidden[-1])
                drive += weights[f"bias{layer}"][..., None]
            if layer < len(state):
                drive = drive + _apply(weights[f"feedback{layer}"], state[layer])
            hidden.append(activate(drive, self.activation))
        output = _apply(weights["kernel_out"], hidden[-1]) + weights["bias_out"][..., None]
        output[1] = SIGMA_FLOOR + activate(output[1], "softplus")
        return output, hidden if self.feedback == "hidden" else [output]


def activate(drive: Floats, activation: Activation) -> Floats:
    """Apply an activation; units are on the first axis."""
    if activation == "tanh":
        return np.tanh(drive)
    rising = np.clip(drive, -REACH, REACH)
    np.exp(rising, out=rising)
    if activation == "softplus":
        return np.maximum(np.log1p(rising), drive)
    rising /= rising.sum(axis=0) if activation == "softmax" else 1 + rising
    return rising


def _apply(matrix: Floats, values: Floats) -> Floats:
    return (matrix @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])
