"""The Bayesian graphical lasso (Wang, 2012), with a gamma hyperprior on each of its penalties.

Rows of Y are N(0, inverse of omega). Off the diagonal, omega has Laplace priors with rates lambda;
on it, exponential priors with rates lambda / 2; and all are conditioned on omega being positive
definite. The chance of that depends on the penalties and is unknown, but it is easy to toss.
"""

import sys

import numpy as np

import perfectc as pc


def graphical_lasso(Y, shape=2.0, rate=1.0):
    """Return a Gibbs sampler for omega and the log penalties, by rows of the upper triangle."""
    rows, p = Y.shape
    scatter, upper = Y.T @ Y, np.triu_indices(p)

    def symmetric(entries):
        matrix = np.empty((p, p))
        matrix[upper] = matrix[upper[::-1]] = entries
        return matrix

    def draw_omega(rng, state):
        """Wang's block Gibbs step: a Laplace law is a normal one with a random precision."""
        omega, penalty = state["omega"], symmetric(np.exp(state["log_penalty"]))
        for j in range(p):
            rest = np.arange(p) != j
            precisions = rng.wald(penalty[j, rest] / np.abs(omega[j, rest]), penalty[j, rest] ** 2)
            inverse, weight = np.linalg.inv(omega[rest][:, rest]), scatter[j, j] + penalty[j, j]
            root = np.linalg.inv(np.linalg.cholesky(weight * inverse + np.diag(precisions)))
            column = root.T @ (rng.standard_normal(p - 1) - root @ scatter[j, rest])
            omega[j, rest] = omega[rest, j] = column
            omega[j, j] = rng.gamma(rows / 2 + 1, 2 / weight) + column @ inverse @ column
        return omega

    on_diagonal = upper[0] == upper[1]
    halved = np.where(on_diagonal, 0.5, 1.0)

    def log_bound(log_penalty, others):
        """The conditional density of the log penalties, but for the unknown divisor."""
        rates = rate + halved * np.abs(others["omega"][upper])
        return (shape + 1) * log_penalty.sum() - rates @ np.exp(log_penalty)

    def coin(rng, log_penalty, others):
        """Heads if a matrix from the unconditioned prior is positive definite."""
        entries = rng.laplace(size=len(halved)) / (halved * np.exp(log_penalty))
        return np.linalg.eigvalsh(symmetric(np.where(on_diagonal, abs(entries), entries)))[0] > 0

    return pc.barker.Gibbs(
        {"omega": draw_omega, "log_penalty": pc.barker.Target(log_bound, coin, flipped=True)},
        start={"omega": np.eye(p) + 0.1, "log_penalty": np.zeros(len(halved))},
    )


if __name__ == "__main__":
    truth = np.array([[2.0, 1.0, 0.0], [1.0, 2.0, -1.0], [0.0, -1.0, 2.0]])
    Y = np.random.default_rng(1).multivariate_normal(np.zeros(3), np.linalg.inv(truth), 100)
    chain = graphical_lasso(Y).run(3000, beta=0.9, warmup=200, rng=2)
    print(chain)
    if len(sys.argv) > 1:
        chain.plot(["omega[0, 1]", "omega[0, 2]", "log_penalty[1]"]).savefig(sys.argv[1])
