"""Shapes beyond e^600 or below e^-600, where a law has reached its limit.

Cells cannot be bounded well with shapes that doubles cannot hold. So a density may take a shape
within that range, but only where docs/cells-proof.md shows that it changes by far less than
rounding. Means, ratios and widths keep the true shape.
"""

from __future__ import annotations

from perfectc.cells._algebra import at_least, logaddexp, softplus
from perfectc.cells._extremes import far_range
from perfectc.cells._graph import Scalar, Value

_LOG_LIMIT = 600.0
_LOG_EXTREME = 300.0  # a shape that the prior keeps within this is left as it is
_LOG_LEAST_RIVAL = -20.0  # beside a shape this large, any below the limit acts as 0


def not_huge(log_shape: Value) -> Value:
    return -at_least(-log_shape, -_LOG_LIMIT)


def beyond_huge(log_shape: Value) -> Value:
    """``log_shape - not_huge(log_shape)``, in a form that intervals bound well."""
    return at_least(log_shape - _LOG_LIMIT, 0) if isinstance(log_shape, Scalar) else 0.0


def not_tiny(log_shape: Value) -> Value:
    is_needed = far_range([log_shape])[0] < -_LOG_EXTREME
    return at_least(log_shape, -_LOG_LIMIT) if is_needed else log_shape


def for_gamma_coordinate(log_shape: Value) -> Value:
    is_needed = far_range([log_shape])[1] > _LOG_EXTREME
    return not_tiny(not_huge(log_shape) if is_needed else log_shape)


def for_beta_coordinate(log_a: Value, log_b: Value) -> tuple[Value, Value]:
    """Tiny shapes grow by the same factor, since the limit depends on their ratio."""
    low, high = far_range([log_a, log_b])
    if low < -_LOG_EXTREME:
        log_a, log_b = _not_tiny_beside(log_a, log_b), _not_tiny_beside(log_b, log_a)
    if max(high, -low) > _LOG_EXTREME:
        log_a, log_b = not_huge(log_a), not_huge(log_b)
    return log_a, log_b


def _not_tiny_beside(own: Value, rival: Value) -> Value:
    if not isinstance(own, Scalar) and (own >= _LOG_LEAST_RIVAL or not isinstance(rival, Scalar)):
        return own
    if not isinstance(rival, Scalar) and rival >= _LOG_LEAST_RIVAL:
        return at_least(own, -_LOG_LIMIT)
    if not isinstance(lead := own - rival, Scalar):
        return at_least(own, max(lead, 0) - _LOG_LIMIT)
    return logaddexp(own, softplus(lead) - _LOG_LIMIT)  # a (1 + e^-600 (1/a + 1/b))
