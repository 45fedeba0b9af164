"""Decide which minimum blocks are on. docs/capacity.md gives the rules of each step."""

from gridclear.capacity.blocks.commit import Commitment, clear_with_blocks
from gridclear.capacity.blocks.search import Budget

__all__ = ["Budget", "Commitment", "clear_with_blocks"]
