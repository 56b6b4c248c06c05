"""A model of your own. In a config: `model: {type: examples/my_model.py:MyModel}`."""

import numpy as np

import stageboot as sb


class MyModel(sb.LikelihoodModel):
    """An AR(1) mean by least squares, then an ARCH(1) variance by Gaussian quasi-likelihood."""

    column: str = "sp500"

    def stages(self, data):
        y = data[self.column]

        def residuals(p):
            return y[1:] - p["const"] - p["ar1"] * y[:-1]

        def mean(p):
            return -0.5 * residuals(p)[1:] ** 2  # Every stage covers the same rows, y[2:].

        def variance(p):
            e = residuals(p)
            h = p["omega"] + p["alpha"] * e[:-1] ** 2
            return -0.5 * (np.log(h) + e[1:] ** 2 / h)

        start, bounds = {"omega": y.var(), "alpha": 0.1}, {"omega": (0, None), "alpha": (0, None)}
        return [
            sb.LikelihoodStage("mean", mean, {"const": 0.0, "ar1": 0.0}),
            sb.LikelihoodStage("variance", variance, start, bounds=bounds),
        ]

    def simulate(self, fit, rng):
        p, y, e = fit.params.to_dict(), [0.0], 0.0
        for shock in rng.standard_normal(fit.n + 102):
            e = shock * np.sqrt(p["omega"] + p["alpha"] * e**2)
            y.append(p["const"] + p["ar1"] * y[-1] + e)
        return {self.column: np.array(y[101:])}  # The first 100 draws are a burn-in.
