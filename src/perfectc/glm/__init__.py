"""Generalised linear models."""

GLM = compare = glm = None
