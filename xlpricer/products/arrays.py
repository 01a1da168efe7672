"""From a field's values, of any shape, to the flat arrays that engines take."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from xlpricer.errors import InputError
from xlpricer.numerics.compiler import Floats
from xlpricer.products import common_fields
from xlpricer.products.declarations import Choice, Field


def encode(
    name: str, values: ArrayLike, fields: Mapping[str, Field] = common_fields.FIELDS
) -> Floats:
    """A field's values, checked, with words as their codes."""
    kind = fields[name].kind
    if not isinstance(kind, Choice):
        return kind.check_all(name, values)
    words = np.asarray(values)
    spelt = (str(word).lower() for word in words.ravel().tolist())
    try:
        codes = [kind.codes[kind.aliases.get(word, word)] for word in spelt]
    except KeyError as unknown:
        raise InputError(f"{name} = {unknown} is not one of {', '.join(kind.codes)}") from None
    return np.array(codes, dtype=np.float64).reshape(words.shape)


def flatten(arrays: dict[str, Floats]) -> tuple[tuple[int, ...], dict[str, Floats]]:
    """The shape that the arrays broadcast to, and each of them spread over it."""
    try:
        shape = np.broadcast(*arrays.values()).shape
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise InputError(f"these shapes do not broadcast together: {shapes}") from None
    return shape, {name: spread(array, shape) for name, array in arrays.items()}


def spread(values: float | Floats, shape: tuple[int, ...]) -> Floats:
    """The values broadcast to the shape, as a flat array."""
    if isinstance(values, float):
        flat = np.empty(math.prod(shape))
        flat.fill(values)
        return flat
    if values.shape == shape and values.flags.writeable:
        return values.ravel()
    full = np.empty(shape)
    full[...] = values
    return full.ravel()
