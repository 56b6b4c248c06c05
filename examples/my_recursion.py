"""A recursion of your own. In a config: `model: {type: examples/my_recursion.py:Wandering}`."""

import numpy as np

import stageboot as sb


class Wandering(sb.LikelihoodModel):
    """A Gaussian copula whose correlation follows the products of the normal scores."""

    first: str = "sp500"
    second: str = "nasdaq"

    def stages(self, data):
        a, b = (sb.Margin(name, lags=1, innovations="t") for name in (self.first, self.second))

        def step(p, state, row):
            rho, x, y = np.tanh(state["f"]), row["x"], row["y"]
            form = (x**2 + y**2 - 2 * rho * x * y) / (1 - rho**2)
            loglik = -0.5 * (np.log(1 - rho**2) + form - x**2 - y**2)
            f = p["level"] + p["b"] * (state["f"] - p["level"]) + p["a"] * (x * y - rho)
            return loglik, {"f": f}

        copula = sb.RecursionStage(
            "copula",
            step,
            {"level": 1.0, "a": 0.02, "b": 0.95},
            bounds={"b": (0, 1)},
            series={"x": a.normal_scores, "y": b.normal_scores},
            initial=lambda p: {"f": p["level"]},
        )
        return [a, b, copula]
