"""A traced function as StableHLO, XLA's own language, which runs without being traced again."""

import json
from typing import Any
from unittest.mock import patch

from nax_sweep.models.runtime import tensorflow

CONVENTION = 9  # the version of XlaCallModule's calling convention


def lower(function: Any, arguments: tuple[Any, ...]) -> bytes:
    """Return a line that describes a `tf.function`'s results on such arguments, then its code."""
    tf = tensorflow()
    tensors = tf.nest.map_structure(tf.constant, arguments)
    results = tf.nest.map_structure(
        lambda result: " ".join([result.dtype.name, *map(str, result.shape)]),
        function.get_concrete_function(*tensors).structured_outputs,
    )
    code: bytes = function.experimental_get_compiler_ir(*tensors)(stage="stablehlo_serialized")
    return json.dumps(results).encode() + b"\n" + code


def runnable(lowered: bytes, arguments: tuple[Any, ...], name: str) -> Any:
    """Return a `tf.function` of that name, which runs the lowered code on the CPU."""
    tf = tensorflow()
    from tensorflow.compiler.tf2xla.python.xla import call_module

    line, _, code = lowered.partition(b"\n")
    results = json.loads(line)
    described = [result.split() for result in tf.nest.flatten(results)]

    def call(*arguments: Any) -> Any:
        flat = call_module(
            tf.nest.flatten(arguments),
            version=CONVENTION,
            module=code,
            Tout=[words[0] for words in described],
            Sout=[list(map(int, words[1:])) for words in described],
            platforms=["CPU"],
        )
        return tf.nest.pack_sequence_as(results, flat)

    call.__name__ = name
    function = tf.function(call, jit_compile=True, autograph=False)
    # TensorFlow numbers a function by all that it has done before, and files it by that number.
    tf.compat.v1.get_default_graph()  # which would take a number, the first time
    with patch("tensorflow.python.framework.ops.uid", lambda: 0):
        function.get_concrete_function(*arguments)
    return function
