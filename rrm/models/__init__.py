"""Learned models, one a file, with their model files and pretrained weights."""

from rrm.models.base import LearnedSolver, Model

__all__ = ["LearnedSolver", "Model"]
