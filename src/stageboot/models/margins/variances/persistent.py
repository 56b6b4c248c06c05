"""What the variances share that are made of omega, news weighted by alpha, and beta."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from stageboot.arrays import Bools, Floats
from stageboot.compiled.tracing.program import Named
from stageboot.compiled.tracing.symbols import Value
from stageboot.models.margins.means.arma import Arma, MeanStage
from stageboot.models.margins.variances.base import Variance


class Persistent(Variance):
    news: ClassVar[tuple[str, ...]] = ("alpha",)
    """If these are all zero the variance is constant, and no other coefficient has a meaning."""
    most_persistent: ClassVar[float] = np.inf

    def __init__(
        self, name: str, arma: Arma, mean: MeanStage, regressors: Mapping[str, Floats], joint: bool
    ) -> None:
        super().__init__(name, arma, mean, regressors, joint)
        if "beta" in self.coefficients:
            label = f"{self.series}.persistence"
            self.functions = {label: lambda params: self.persistence(self.named(params))}
            self.function_ranges = {label: (0.0, self.most_persistent)}

    @classmethod
    @abstractmethod
    def persistence(cls, p: Named) -> Value:
        """How much of a deviation of s is expected to remain one row later."""

    def redundant(self, params: Floats) -> Bools:
        p, found = self.named(params), super().redundant(params)
        # Regressors still move the variance, and beta then sets how long they do.
        known = {"omega", *self.news, *(["beta"] if self.regressors else [])}
        lost = [self.shorts.index(name) for name in self.coefficients if name not in known]
        found[..., lost] = np.all([p[name] == 0 for name in self.news], axis=0)[..., None]
        return found

    def unidentified(self, params: Floats) -> Bools:
        found = self.redundant(params)
        found[..., self.shorts.index("omega")] = found.any(axis=-1)
        return found

    def cautions(self, params: Floats) -> list[str]:
        found = super().cautions(params)
        if self.redundant(params).any():
            found.append(
                f"{self.series}: alpha is 0, so there are no ARCH effects. The variance is "
                "constant, and omega, beta and the persistence are not identified: their values "
                "mean nothing."
            )
        elif (persistence := float(self.persistence(self.named(params)))) >= 1:
            found.append(
                f"{self.series}: the variance's persistence is {persistence:.4f}, not below 1, so "
                "the fitted process has no finite unconditional variance."
            )
        return found
