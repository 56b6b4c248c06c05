"""Bootstrap inference for time-series models that are estimated in stages."""

import re
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from stageboot.data.reader import read_table as read_table
    from stageboot.errors import BootstrapWarning as BootstrapWarning
    from stageboot.errors import DataWarning as DataWarning
    from stageboot.errors import EstimationError as EstimationError
    from stageboot.errors import EstimationWarning as EstimationWarning
    from stageboot.errors import InputError as InputError
    from stageboot.errors import StagebootError as StagebootError
    from stageboot.errors import StagebootWarning as StagebootWarning
    from stageboot.models.dependence.copulas.model import CopulaGarch as CopulaGarch
    from stageboot.models.dependence.dcc.model import Dcc as Dcc
    from stageboot.models.margins.model import Garch as Garch
    from stageboot.models.moments.acd.model import Acd as Acd
    from stageboot.models.moments.linear_iv.model import LinearIv as LinearIv
    from stageboot.models.moments.score_moments import ScoreMoments as ScoreMoments
    from stageboot.models.regressions.generated_regressor.model import (
        GeneratedRegressor as GeneratedRegressor,
    )
    from stageboot.models.regressions.logit.model import Logit as Logit
    from stageboot.models.regressions.mean import Mean as Mean
    from stageboot.models.regressions.ols import Ols as Ols
    from stageboot.models.regressions.two_pass.model import TwoPass as TwoPass
    from stageboot.models.user.likelihood import LikelihoodModel as LikelihoodModel
    from stageboot.models.user.margin import Margin as Margin
    from stageboot.models.user.moments import MomentModel as MomentModel
    from stageboot.models.user.stage import LikelihoodStage as LikelihoodStage
    from stageboot.models.user.stage import RecursionStage as RecursionStage
    from stageboot.pipeline.store.loading import load as load
    from stageboot.resampling.schemes import CircularBlock as CircularBlock
    from stageboot.resampling.schemes import KernelBlock as KernelBlock
    from stageboot.resampling.schemes import MovingBlock as MovingBlock
    from stageboot.resampling.schemes import NonoverlappingBlock as NonoverlappingBlock
    from stageboot.resampling.schemes import StationaryBlock as StationaryBlock
    from stageboot.results.bootstrap import Bootstrap as Bootstrap
    from stageboot.results.comparison import compare as compare
    from stageboot.results.fit import Fit as Fit
else:
    # Editors read those lines, and so do we: each name is imported on first use, so that a job or
    # `stageboot --help` loads only what it needs.
    _SOURCE = Path(__file__).read_text(encoding="utf-8")
    _HOMES = {n: home for home, n in re.findall(r"from (\S+) import \(?\s*(\w+) as ", _SOURCE)}
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'stageboot' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
