"""The pipeline around the markets: cases, checks, steps, Dagster assets, the warehouse and the command line.

The public interface is `Case`, `Run`, the `gridclear` command, the warehouse's views and `definitions`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gridclear_pipelines.notebook.case import Case
    from gridclear_pipelines.notebook.run import Run

__all__ = ["Case", "Run"]


def __getattr__(name: str) -> object:
    """They load when first used, so that `gridclear sql` starts at once."""
    if name not in __all__:
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.notebook.{name.lower()}"), name)
