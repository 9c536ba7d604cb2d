import copy
import gc
import inspect
import pickle
from functools import partial

import mesa
import pandas as pd
import pytest

from abm import InputError, InputWarning, LongevityMarket, Scenario

TINY = Scenario(years=3, funds={"count": 60})


def batch(parameters, **options):
    options = {"display_progress": False, "data_collection_period": 1} | options
    return pd.DataFrame(
        mesa.batch_run(LongevityMarket, {"scenario": [TINY]} | parameters, **options)
    )


@pytest.mark.filterwarnings("ignore:The `iterations`")
def test_batch_run_gives_the_models_own_years_and_replicates_that_differ():
    rows = batch({"eta": [1.1, 1.15]}, iterations=2)
    assert rows.query("year == 2")["capacity"].nunique() == 4
    model = LongevityMarket(TINY.replace(eta=1.15))
    model.run_model()
    found = rows.query("iteration == 0 and eta == 1.15")
    assert found["capacity"].tolist() == model.history.years["capacity"].tolist()


def test_batch_run_takes_seeds():
    if "rng" in inspect.signature(mesa.batch_run).parameters:
        rows = batch({}, rng=[5, 6, 5], data_collection_period=-1)
        for processes in (1, 2):
            with pytest.raises(InputError, match="ignores rng among the parameters"):
                batch({"rng": [5, 6]}, number_processes=processes)
    else:
        rows = batch({"rng": [5, 6, 5]}, data_collection_period=-1)
    first, second, third = rows["capacity"]
    assert first == third != second
    assert rows["year"].tolist() == [2, 2, 2]


@pytest.mark.filterwarnings("ignore:The `iterations`")
def test_no_two_seeds_repeat_a_run_in_any_iteration_or_under_any_rng():
    seeds, last = {"seed": [0, 1, 2]}, {"data_collection_period": -1}
    assert batch(seeds, iterations=2, **last)["capacity"].nunique() == 6
    if "rng" in inspect.signature(mesa.batch_run).parameters:
        assert batch(seeds, rng=[7, 1], **last)["capacity"].nunique() == 6
    else:
        assert batch(seeds | {"rng": [7, 1]}, **last)["capacity"].nunique() == 6


def test_a_step_that_raises_stops_the_model():
    model = LongevityMarket(TINY, eta_rule=lambda state: 1 / state.year)
    with pytest.raises(ZeroDivisionError):
        model.step()
    assert not model.running


def test_a_scenario_that_batch_run_took_apart_gets_a_hint():
    with pytest.raises(InputError, match="in a list for batch_run"):
        batch({"scenario": TINY})


def test_mesas_plot_component_draws_before_and_after_a_step():
    import solara
    from mesa.visualization import make_plot_component

    model, drawn = LongevityMarket(TINY), []
    component, _ = make_plot_component("capacity", lambda ax: drawn.append(ax.lines[0].get_ydata()))
    for _ in range(2):
        solara.render(component(model), handle_error=False)[1].close()
        model.step()
    assert [list(each) for each in drawn] == [[], [model.history.years["capacity"][0]]]


def test_a_subclass_can_have_a_collector_of_its_own():
    model = LongevityMarket(TINY)
    model.datacollector = own = mesa.DataCollector({"eta": "eta"})
    assert model.datacollector is own


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_goes_on_numbering_its_agents(duplicate):
    model = LongevityMarket(preset="paper", years=3, funds={"count": 20})
    model.step()
    twin = duplicate(model)
    for each in (model, twin):
        each.run_model()
    ids = twin.agents.get("unique_id")
    assert len(set(ids)) == len(ids)
    assert ids == model.agents.get("unique_id")


def test_mesas_generators_differ_from_run_to_run_and_repeat_within_one():
    def draws(run):
        model = LongevityMarket(TINY, run)
        return model.rng.random(), model.random.random()

    assert len({each for run in range(4) for each in draws(run)}) == 8
    assert draws(3) == draws(3)


def test_a_finished_model_refuses_every_later_step():
    model = LongevityMarket(TINY)
    model.run_model()
    for _ in range(3):
        with pytest.raises(RuntimeError, match="ended after 3 years"):
            model.step()


@pytest.mark.filterwarnings("ignore:The `iterations`")
def test_a_row_of_batch_run_can_be_replayed_from_its_own_columns():
    rows = batch({"seed": [0, 4], "run": [1]}, iterations=2, data_collection_period=-1)
    for row in rows.to_dict("records"):
        model = LongevityMarket(row["scenario"], row["run"], seed=row["replay_seed"])
        model.run_model()
        assert model.history.last_year["capacity"] == row["capacity"]


def test_a_seed_and_an_rng_together_mean_what_they_do_in_batch_run():
    if "rng" in inspect.signature(mesa.batch_run).parameters:
        rows = batch({"seed": [4]}, rng=[7])
    else:
        rows = batch({"seed": [4], "rng": [7]})
    assert LongevityMarket(TINY, seed=4, rng=7).assumptions.seed == rows["replay_seed"][0]


def crash(model):
    model.shock("asset_crash", 0.05)


has_events = pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="needs Mesa 3.5")


@has_events
@pytest.mark.parametrize("recurring", [False, True])
@pytest.mark.parametrize(
    "bind", [lambda m: partial(m.shock, "asset_crash", 0.05), lambda m: partial(crash, m)]
)
def test_a_fork_of_a_fork_keeps_a_scheduled_event_to_itself(bind, recurring):
    model = LongevityMarket(TINY)
    event = bind(model)
    if recurring:
        model.schedule_recurring(event, mesa.time.Schedule(start=2, count=1))
    else:
        model.schedule_event(event, at=2)
    twin = model.fork().fork()
    gc.collect()
    twin.run_model()
    assert (twin.assumptions.shocks.asset_crash, model.assumptions.shocks.asset_crash) == (0.05, 0)
    model.run_model()
    assert twin.history.years.equals(model.history.years)


@has_events
def test_a_plain_function_is_left_out_of_a_fork_with_a_warning():
    model = LongevityMarket(TINY)

    def event():
        crash(model)

    model.schedule_event(event, at=2)
    with pytest.warns(InputWarning, match="function event cannot be copied"):
        model.fork().run_model()
    assert not model.assumptions.shocks.asset_crash
    model.run_model()
    assert model.assumptions.shocks.asset_crash
