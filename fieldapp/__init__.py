"""Balance the heating of an apartment block in one pass.

The names in `__all__` are the library's whole public surface. The subpackages are internal.
"""

from typing import TYPE_CHECKING, Any

from fieldapp.errors import InputError
from fieldapp.version import __version__

if TYPE_CHECKING:
    from fieldapp.library import (
        evaluate,
        export,
        heat_loss,
        one_pipe,
        pipe_size,
        plan,
        rehearse,
        solve,
        substation,
        survey,
    )

__all__ = [
    "InputError",
    "__version__",
    "evaluate",
    "export",
    "heat_loss",
    "one_pipe",
    "pipe_size",
    "plan",
    "rehearse",
    "solve",
    "substation",
    "survey",
]


def __getattr__(name: str) -> Any:
    """Import `library` lazily, so the CLI can set the BLAS thread count before NumPy is loaded."""
    if name not in __all__:
        raise AttributeError(f"module 'fieldapp' has no attribute {name!r}")
    from fieldapp import library

    return getattr(library, name)
