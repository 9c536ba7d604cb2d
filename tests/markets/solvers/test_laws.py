import numpy as np
import pytest
from scipy import stats

from longevity_common.errors import InputError
from markets.solvers import Beta, Pooled, Sampled, TruncatedNormal, Uniform

TWINS = {
    "uniform": (Uniform(0.6, 0.8), stats.uniform(0.6, 0.2)),
    "beta": (Beta(0.6, 0.8, 2, 5), stats.beta(2, 5, 0.6, 0.2)),
    "normal": (TruncatedNormal(0.6, 0.8, 0.05), stats.truncnorm(-2, 2, 0.7, 0.05)),
    "wide normal": (TruncatedNormal(0.6, 0.8, 1e6), stats.uniform(0.6, 0.2)),
    "pair": (Pooled(Uniform(0.6, 0.8), 2), stats.triang(0.5, 0.6, 0.2)),
    "pool of 7": (Pooled(Uniform(0.6, 0.8), 7), stats.irwinhall(7, 0.6, 0.2 / 7)),
}


@pytest.mark.parametrize("name", TWINS)
def test_laws_agree_with_scipy(name):
    law, twin = TWINS[name]
    for x in (0.63, 0.7, 0.76):
        assert law.cdf(x) == pytest.approx(twin.cdf(x), abs=1e-6)
        assert law.partial_mean(x) == pytest.approx(twin.expect(ub=x), abs=1e-6)
        assert law.excess(x) == pytest.approx(twin.expect(lambda p, x=x: p - x, lb=x), abs=1e-6)
    assert law.quantile([0.1, 0.9]) == pytest.approx(twin.ppf([0.1, 0.9]), abs=1e-6)
    assert law.variance == pytest.approx(twin.var(), rel=1e-4)
    assert law.cdf([0, 2]) == pytest.approx([0, 1])


@pytest.mark.parametrize("size", [1, 3, 1000, 1001, 10**6])
def test_a_pool_keeps_the_mean_and_divides_the_variance(size):
    law = Beta(0.6, 0.8, 2, 5)
    pooled = Pooled(law, size)
    assert pooled.mean == pytest.approx(law.mean, abs=1e-10)
    assert pooled.variance == pytest.approx(law.variance / size, rel=1e-3)


def test_a_sample_keeps_its_mean_and_range():
    values = np.random.default_rng(0).beta(2, 5, 500)
    law = Sampled(values)
    assert (law.low, law.mean, law.high) == pytest.approx(
        (values.min(), values.mean(), values.max())
    )
    assert law.cdf(0.3) == pytest.approx((values <= 0.3).mean(), abs=1 / 500)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Uniform(0.8, 0.6), "high must be above"),
        (lambda: Uniform(float("nan"), 1), "low must be a finite"),
        (lambda: Beta(0, 1, 0, 1), "shape a"),
        (lambda: Sampled([1, 1]), "two of them different"),
        (lambda: Pooled(Uniform(0, 1), 0), "pool"),
    ],
)
def test_bad_laws_name_the_cause(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
