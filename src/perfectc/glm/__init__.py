"""Generalised linear models."""

from perfectc.glm._model import GLM

compare = glm = None

__all__ = ["GLM", "compare", "glm"]
