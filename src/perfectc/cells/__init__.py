"""Write your own model: bounds on its density are derived for you, cell by cell."""

from perfectc.cells._model import Model

__all__ = ["Model"]
