"""Moment conditions of your own. In a config: `model: {type: examples/my_moments.py:MyMoments}`."""

import numpy as np

import stageboot as sb


class MyMoments(sb.MomentModel):
    """An Euler equation for consumption with power utility, and lagged instruments."""

    consumption: str = "realcons"
    population: str = "pop"
    real_rate: str = "realint"

    def start(self, data):
        return {"discount": 0.99, "risk_aversion": 1.0}

    def bounds(self, data):
        return {"discount": (0, None)}

    def moments(self, p, data):
        per_head = data[self.consumption] / data[self.population]
        growth = per_head[1:] / per_head[:-1]
        gross_return = np.exp(data[self.real_rate][1:] / 400)
        error = (p["discount"] * growth ** -p["risk_aversion"] * gross_return - 1)[1:]
        return {
            "const": error,
            "growth": error * (growth[:-1] - 1),
            "return": error * (gross_return[:-1] - 1),
        }
