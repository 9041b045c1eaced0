"""Generalised linear models."""

from perfectc.glm._fitted.compare import compare
from perfectc.glm._formula import glm
from perfectc.glm._load import load
from perfectc.glm._model import GLM

__all__ = ["GLM", "compare", "glm", "load"]
