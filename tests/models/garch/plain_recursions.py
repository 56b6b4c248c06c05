"""The recursive models as plain loops, from their definitions in the manual."""

import numpy as np
from scipy import special, stats


def residuals(y, linear, ma):
    e = np.zeros(len(y) + len(ma))
    for t, value in enumerate(y - linear):
        e[t + len(ma)] = value - np.dot(ma, e[t : t + len(ma)][::-1])
    return e[len(ma) :]


def variances(kind, e, p, pushes=None):
    """One more than there are residuals."""
    pushes = np.append(np.zeros(len(e)) if pushes is None else pushes, 0)
    omega, alpha, beta, gamma = p["omega"], p["alpha"], p["beta"], p.get("gamma", 0)
    square, delta = np.mean(e**2), p.get("delta", 2)
    if kind == "egarch":
        s = [omega + beta * np.log(square) + pushes[0]]
        for x, push in zip(e, pushes[1:], strict=True):
            z = x * np.exp(-s[-1] / 2)
            s.append(
                omega + alpha * (abs(z) - (2 / np.pi) ** 0.5) + gamma * z + beta * s[-1] + push
            )
        return np.exp(s)
    if kind == "aparch":
        news = alpha * (np.abs(e) - gamma * e) ** delta
        before = news.mean()
    else:
        news, before = (alpha + gamma * (e < 0)) * e**2, (alpha + gamma / 2) * square
    s = [square ** (delta / 2)]
    for x, push in zip(np.append(before, news), pushes, strict=True):
        s.append(omega + x + beta * s[-1] + push)
    return np.array(s[1:]) ** (2 / delta)


def gaussian_terms(e, h):
    return -0.5 * (np.log(2 * np.pi * h[:-1]) + e**2 / h[:-1])


def log_density(family, parameter, u, v, nu):
    if family.startswith("survival_"):
        return log_density(family.removeprefix("survival_"), parameter, 1 - u, 1 - v, nu)
    if family == "clayton":
        inner = np.log(u**-parameter + v**-parameter - 1)
        return np.log1p(parameter) - (1 + parameter) * np.log(u * v) - (2 + 1 / parameter) * inner
    if family == "gumbel":
        a, b = -np.log(u), -np.log(v)
        norm = (a**parameter + b**parameter) ** (1 / parameter)
        rest = (a * b) ** (parameter - 1) * norm ** (1 - 2 * parameter) * (norm + parameter - 1)
        return a + b - norm + np.log(rest)
    x, y = (special.stdtrit(nu, w) if family == "t" else special.ndtri(w) for w in (u, v))
    q, half = (
        (x * x + y * y - 2 * parameter * x * y) / (1 - parameter**2),
        np.log(1 - parameter**2) / 2,
    )
    if family == "gaussian":
        return -half - (q - x * x - y * y) / 2
    joint = -np.log(2 * np.pi) - half - (nu + 2) / 2 * np.log1p(q / nu)
    return joint - stats.t._logpdf(x, nu) - stats.t._logpdf(y, nu)


def score_driven(family, u, v, level, alpha, beta, nu=None):
    """The terms, and the parameter with one more row. The score is a complex-step derivative."""
    elliptical = family in ("gaussian", "t")

    def link(f):
        return np.tanh(f / 2) if elliptical else np.exp(f) + family.endswith("gumbel")

    f, terms = [level], []
    for pair in zip(u, v, strict=True):
        found = log_density(family, link(f[-1] + 1e-20j), *pair, nu)
        score, rho = found.imag * 1e20, link(f[-1])
        if elliptical:
            in_rho = 1 + rho**2 if nu is None else ((nu + 2) * (1 + rho**2) - 2 * rho**2) / (nu + 4)
            score *= 2 / np.sqrt(in_rho)
        terms.append(found.real)
        f.append(level + beta * (f[-1] - level) + alpha * score)
    return np.array(terms), link(np.array(f))


def newton_gap(terms, weights, point, steps):
    """The squared distance in standard errors from `point` to the weighted maximum."""
    scores = np.array([terms(point + m) - terms(point - m) for m in np.diag(steps)])
    gradient = scores @ weights
    return gradient @ np.linalg.solve(scores * weights @ scores.T, gradient)
