import pytest
from pipeline.steps import planned

from stageboot.inference.options import Options
from stageboot.models.registry import MODELS, home
from stageboot.pipeline.plan.costs import Size
from stageboot.pipeline.plan.rules import INTERVALS, needs, shard_ranges
from stageboot.sources import PACKAGE, source_files


def test_more_replicates_change_only_the_last_shard():
    assert shard_ranges(25, 10) == [(0, 10), (10, 20), (20, 25)]
    assert shard_ranges(31, 10) == [(0, 10), (10, 20), (20, 30), (30, 31)]


def test_later_shards_may_be_longer():
    assert shard_ranges(270, 10, growth=3)[19:] == [(190, 200), (200, 230), (230, 260), (260, 270)]
    assert shard_ranges(25, 10, growth=3) == shard_ranges(25, 10)


def test_the_default_shard_ignores_the_number_of_replications(regression, tmp_path):
    sizes = set()
    for replications in (99, 5_000_000):
        regression["bootstraps"] = {"b": {"replications": replications}}
        sizes.add(planned(tmp_path, regression).shard_size("b"))
    assert len(sizes) == 1


def test_costly_replicates_get_smaller_shards():
    small, large = Size(10**5, 5000, 2, False), Size(10**6, 2500, 30, False)
    assert small.shard_size(Options()) >= 50_000
    assert large.shard_size(Options()) == 1000  # They take up to a minute.
    assert small.shard_size(Options(method="fast")) > small.shard_size(Options())


def test_requests_grow_with_the_job_and_on_retry():
    size = Size(10**6, 50_000, 2, False)
    for request in needs(lambda count: size.shard(Options(), count)).values():
        assert request(100_000, 1) > request(1000, 1)
        assert request(1000, 2) == 2 * request(1000, 1)


def test_a_model_inside_another_counts_as_source(regression, tmp_path):
    regression["model"] = {"type": "score_moments", "of": regression["model"]}
    assert "stageboot.models.regressions.ols" in planned(tmp_path, regression).modules


@pytest.mark.parametrize("home", [home(kind) for kind in MODELS], ids=MODELS)
def test_no_fit_depends_on_intervals_drawing_or_the_config(home):
    files = source_files(["stageboot.pipeline.steps.fit", home.split(":")[0]], INTERVALS)
    folders = {file.parent.relative_to(PACKAGE).as_posix() for file in files}
    assert not [name for name in folders if name.startswith(("reporting", "studies"))]
    assert not folders & {"results", "inference/intervals", "pipeline/config"}
    assert PACKAGE / "inference" / "methods" / "staged.py" in files
