"""The paper's algorithm alone: max-product belief propagation, and its completion."""

from .search import solve_bp

__all__ = ["solve_bp"]
