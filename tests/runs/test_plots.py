import pytest
from matplotlib.figure import Figure

from runs import plots, run

OF_A_SWEEP = {"frontier", "outcome", "sobol"}


@pytest.fixture(scope="module")
def results(small):
    return run(small, runs=2)


@pytest.mark.parametrize("name", sorted(set(plots.__all__) - OF_A_SWEEP))
def test_a_plot_draws_on_the_users_axis(results, name):
    ax = Figure().subplots()
    assert getattr(plots, name)(results, ax) is ax
    assert ax.has_data()
    assert ax.get_title("left")
    assert ax.get_xlabel() or not ax.axison


def test_a_shared_axis_grows_to_hold_every_plot(small, results):
    richer = run(small.replace({"insurers.uninformed_capital": 40}))
    left, right = Figure().subplots(1, 2, sharey=True)
    plots.capacity(results, left)
    plots.capacity(richer, right)
    bottom, top = left.get_ylim()
    assert bottom == 0
    assert top > richer.years["capacity"].max() > 2 * results.years["capacity"].max()
