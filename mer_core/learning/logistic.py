"""Logistic regression's penalty, under either of scikit-learn's names for it."""

from sklearn.linear_model import LogisticRegression


def with_cost(solver: LogisticRegression, cost: float) -> LogisticRegression:
    """From scikit-learn 1.10 on, `alpha` = 1 / `C` takes the place of `C`."""
    if "alpha" in solver.get_params():
        return solver.set_params(alpha=1 / cost)
    return solver.set_params(C=cost)
