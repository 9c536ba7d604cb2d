import pytest

from markets.solvers import Uniform, continuum_path


def path(**changes):
    return continuum_path(
        Uniform(0.6, 0.8), eta=1.1, beta=0.5, capital=0.005, periods=11, **changes
    )


def test_opening_periods():
    periods = path()[:4]
    net_worth = [0.005, 0.025237, 0.042163, 0.057469]
    assert [period.net_worth for period in periods] == pytest.approx(net_worth, abs=5e-7)
    mass = [0.326810, 0.417146, 0.448156, 0.448156]
    assert [period.mass for period in periods] == pytest.approx(mass, abs=5e-7)


@pytest.mark.parametrize(
    ("securitization", "collateral", "net_worth", "mass"),
    [
        ("none", "net_worth", 0.029523, 0.431496),
        ("pass_through", "net_worth", 0.029559, 0.431614),
        ("tranche", "net_worth", 0.030120, 0.433412),
        ("pass_through", "reserves", 0.029767, 0.432280),
        ("tranche", "reserves", 0.033685, 0.444464),
    ],
)
def test_period_ten_under_a_high_payout(securitization, collateral, net_worth, mass):
    last = path(payout=0.9, securitization=securitization, collateral=collateral)[10]
    assert (last.net_worth, last.mass) == pytest.approx((net_worth, mass), abs=5e-7)
