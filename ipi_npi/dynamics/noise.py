"""White noise in single precision, which takes half the random bits of double precision."""

import math

import numpy as np

from ipi_npi.base.arrays import Singles

_FEWEST_FOR_BOX_MULLER = 2000


def white_noise(generator: np.random.Generator, shape: tuple[int, ...]) -> Singles:
    """Return independent normal numbers with mean 0 and variance 1.

    Large arrays take the Box-Muller transform, because it vectorises. From u and v, uniform in
    [0, 1), it makes the pair sqrt(-2 ln(1 - u)) (cos 2 pi v, sin 2 pi v).
    """
    count = math.prod(shape)
    if count < _FEWEST_FOR_BOX_MULLER:
        return generator.standard_normal(shape, np.float32)
    pairs = (count + 1) // 2
    numbers = generator.random((2, pairs), np.float32)
    radii = np.sqrt(-2 * np.log(1 - numbers[0]))
    angles = numbers[1] * np.float32(2 * np.pi)
    np.multiply(radii, np.cos(angles), out=numbers[0])
    np.multiply(radii, np.sin(angles), out=numbers[1])
    return numbers.ravel()[:count].reshape(shape)
