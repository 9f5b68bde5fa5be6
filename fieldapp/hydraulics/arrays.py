"""Array type aliases of the numerical core."""

from fieldapp.numerics.interface import Floats, Ints, Mask

__all__ = ["Floats", "Ints", "Mask"]
