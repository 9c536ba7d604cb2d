"""The report of a study of η, and of any reforms."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from abm.scenario import KEYS, Scenario
from runs.analysis.headlines import WHO_GAINS, safety, who_loses
from runs.analysis.statistics import FIGURES
from runs.analysis.wording import (
    amount,
    counted,
    figure,
    in_a_list,
    in_words,
    is_sure,
    percent,
    show,
    signed,
)
from runs.report.parts import Chart, Report, Section, Table, Tile
from runs.report.tables import (
    MARGINS,
    counts_note,
    estimates,
    gain_table,
    names,
    numbers,
    real_money,
)
from runs.studies.policy import plots
from runs.studies.policy.reforms import NONE
from runs.studies.policy.results import ANSWERS, TAIL_CASES, PolicyResults
from runs.studies.policy.settings import nearest_change

_TESTS = ("Lowest safe η", "η at which members lose least", "η with the greatest gain")
_RESPONSES = {0.1: "if they offset most of it, as banks do", 1.0: "if they offset none of it"}
_WHO_GAINS = Chart(
    "who-gains",
    plots.who_gains,
    "Each line is a gain, with its 95% interval. Society's line uses its own costs of capital and "
    "of a failure, so it is not the sum of the others.",
)


def report(study: PolicyResults) -> Report:
    scenario, own = study.scenario, study.own_eta
    eta = nearest_change(study.policy["eta"].tolist(), own)
    pace = f" over {counted(study.phase_in, 'year')}" * bool(study.phase_in)
    move = f"{'Lowering' if eta < own else 'Raising'} η from {own:g} to {eta:g}{pace}"
    rows, base = study._rows(eta), study._rows(own)
    on_eta = [
        f"{move} would {safety(rows, base, scenario.years, 'default_risk')}.",
        _break_even(study),
    ]
    risks = [percent(each.loc["default_risk", "mean"]) for each in (rows, base)]
    gain, low, high = (amount(each, scenario.unit) for each in rows.loc[study._gain, FIGURES[3:]])
    cost = study._answer("break_even_cost")
    tiles = [
        Tile(
            f"Chance that any insurer fails if η is {eta:g}",
            risks[0],
            f"against {risks[1]} at {own:g}",
        ),
        Tile(
            "Break-even cost of a failure",
            _cost(cost["value"], study),
            "per unit lost: above that, no lower η pays",
        ),
        Tile(
            f"{study._gain.replace('_', ' ').capitalize()} if η is {eta:g}",
            gain,
            f"95% interval {low} to {high}" * (low != "n/a"),
        ),
    ]
    has_reforms = bool(len(study.reforms))
    caption = "A reform above the grey line gains more than a change in η that is as safe."
    return Report(
        results=study,
        scenario=scenario,
        question="Does any reform beat a change in η?" if has_reforms else "What should η be?",
        scope=f"{counted(scenario.runs, 'run')} of {counted(scenario.years, 'year')} for each "
        "setting",
        answer=_verdict(study) if has_reforms else on_eta,
        tiles=tiles,
        chart=Chart("reforms", plots.reforms, caption, "reforms.csv")
        if has_reforms
        else _WHO_GAINS,
        table=_reform_table(study) if has_reforms else _eta_table(study),
        depends=list(_depends(study, eta)),
        data="reforms.csv" if has_reforms else "policy.csv",
        sections=partial(_sections, study, " ".join(on_eta)),
        cautions=list(study._left_out()),
        calibrated=study.calibrated,
        own_code=study.own_code,
        pictures={"policy.png": partial(plots.policy_figure, study)},
    )


def _cost(value: float, study: PolicyResults) -> str:
    """Write a cost for each unit lost, in the scenario's currency if it has a sign."""
    sign = study.scenario.unit[:1] * (study.scenario.unit[:1] in "£$€¥")
    return sign + figure(value, 2) if math.isfinite(value) else "none"


def _break_even(study: PolicyResults) -> str:
    answer, own = study._answer("break_even_cost"), study.own_eta
    if math.isnan(answer["value"]):
        why = "in these runs a lower η adds next to no loss"
        why = f"no η below {own:g} was tried" if study.policy["eta"].min() == own else why
        return f"There is no break-even cost, since {why}."
    if answer["high"] == 0:
        return f"Even if a failure costs society nothing, no η below {own:g} gains."
    value, low, high = (_cost(answer[name], study) for name in ("value", "low", "high"))
    lost = f"each {_cost(1, study).removesuffix('.0')} lost in a failure"
    interval = f"(95% interval {low} to {high.replace('none', 'no limit')})"
    if not answer["low"]:
        return (
            f"These runs cannot tell whether a lower η pays: it breaks even if {lost} "
            f"costs society {value} {interval}."
        )
    chosen = f", and you put that cost at {_cost(study.default_cost, study)}"
    return (
        f"A lower η pays unless {lost} costs society more than {value} {interval}"
        f"{chosen * (study.default_cost != 1)}."
    )


def _depends(study: PolicyResults, eta: float) -> Iterator[str]:
    money, rate = partial(amount, unit=study.scenario.unit), study.social_cost
    if len(study.responses):
        rows = study.responses[study.responses["outcome"] == study._gain]
        gains = [
            f"{signed(row.difference, money)} {_RESPONSES[row.pass_through]}"
            for row in rows.itertuples()
        ]
        yield (
            "The gain rests most on how far firms offset the change by moving their own target for "
            f"capital, which nobody has measured. At {eta:g} its estimate is "
            f"{', and '.join(gains)}."
        )
    costs = study.answers.query("answer == 'break_even_cost'").set_index("case")["value"].dropna()
    tails = [
        f"{_cost(costs[case], study)} with {case.lower()}" for case in TAIL_CASES if case in costs
    ]
    capital = "what it costs shareholders" if rate is None else f"{100 * rate:g}% a year"
    yield (
        f"The break-even cost assumes that capital costs society {capital}."
        + f" It rests on rare credit losses too, and is {', and '.join(tails)}." * bool(tails)
    )
    yield who_loses(study.scenario)


def _verdict(study: PolicyResults) -> list[str]:
    """Name the reforms that are significantly better than η alone, and those that are worse."""
    ranked = study.reforms[study.reforms["outcome"] == "gain_over_eta"].set_index("reform")
    gaps = {name: row["difference"] for name, row in ranked.iterrows() if is_sure(row)}
    better, worse = (
        in_a_list(
            [
                f"“{_spoken(n)}” (by {amount(abs(gap), study.scenario.unit)})"
                for n, gap in gaps.items()
                if sign * gap > 0
            ]
        )
        for sign in (1, -1)
    )
    return [
        f"{f'With {better}, society gains' if better else 'None of the reforms gains'} "
        "significantly more than a change in η that is equally safe.",
        f"Society gains significantly less with {worse}." * bool(worse),
    ]


def _spoken(name: str) -> str:
    return name.replace("_", " ")


def _in_words(keys: Mapping[str, Any], scenario: Scenario) -> str:
    """Say what a reform changes, from the meanings of its keys."""
    shocks = {k.removeprefix("shocks."): v for k, v in keys.items() if k.startswith("shocks.")}
    phrases = [in_words(shocks)] * bool(shocks)
    for key, value in keys.items():
        if key == "eta_rule":
            rule = "A rule eases η when insurers are short of capital, and tightens it when not"
            phrases.append(rule if value == "countercyclical" else f"The rule {value} sets η")
        elif key not in KEYS:
            phrases.append(f"Your own code is used: {show(value)}")
        elif not key.startswith("shocks."):
            meaning = "η" if key == "eta" else KEYS[key].meaning.partition(". ")[0]
            phrases.append(f"{meaning}: from {show(scenario.get(key))} to {show(value)}")
    return ". ".join(phrases) + "." * bool(phrases)


def _reform_table(study: PolicyResults) -> Table:
    rows = study.reforms[study.reforms["reform"] != NONE]
    reforms, shown = rows["reform"].unique(), ["social_gain", "default_risk", "gain_over_eta"]
    return Table(
        f"Changes from no reform, as present values in {real_money(study.scenario)}. The last "
        "figure is empty for a change in η itself, or where no η is as safe. A reform that "
        f"changes what a buyout is worth to funds has no gain, and is not ranked. {MARGINS}",
        [
            names("Reform", map(_spoken, reforms)),
            names(
                "What it changes",
                [_in_words(study.reform_keys.get(n, {}), study.scenario) for n in reforms],
                "prose",
            ),
            *estimates(rows, "reform", shown, study.scenario, paired=True),
        ],
    )


def _etas(study: PolicyResults) -> Any:
    return names("η", (f"{eta:g}" for eta in study.policy["eta"].unique()))


def _eta_table(study: PolicyResults) -> Table:
    scenario, gains = study.scenario, [study._gain]
    return Table(
        f"Means over {counted(scenario.years, 'year')}, in {real_money(scenario)}. The gain is a "
        f"present value against η = {study.own_eta:g}, with each unit lost in a failure counted as "
        f"{study.default_cost:g}. {MARGINS}" + counts_note(study.policy, "eta"),
        [
            _etas(study),
            *estimates(study.policy, "eta", ["default_risk", "volume", "price"], scenario),
            *estimates(study.policy, "eta", gains, scenario, paired=True),
        ],
    )


def _sections(study: PolicyResults, on_eta: str) -> Iterator[Section]:
    scenario, has_reforms = study.scenario, bool(len(study.reforms))
    account = [gain_table([_etas(study)], study.policy, "eta", scenario, study._gain)]
    if has_reforms:
        yield Section(
            "A change in η", on_eta, [_WHO_GAINS._replace(data="policy.csv")], [_eta_table(study)]
        )
        rows = study.reforms[study.reforms["reform"] != NONE]
        shown = [
            "volume",
            "fund_swap_volume",
            "refunds",
            "gain_over_mean_eta",
            "risk_over_mean_eta",
        ]
        shown = [name for name in shown if name in set(rows["outcome"])]
        columns = [
            names("Reform", map(_spoken, rows["reform"].unique())),
            *estimates(rows, "reform", shown, scenario, paired=True),
        ]
        text = (
            "The last figures set each reform against a fixed η of the same mean, which "
            "is the test of a rule."
        )
        yield Section(
            "What each reform does",
            text,
            tables=[Table(f"Changes from no reform. {MARGINS}", columns)],
        )
        if len(rows := rows[rows["reform"].isin(rows.query("outcome == 'funds_gain'")["reform"])]):
            account.append(
                gain_table(
                    [names("Reform", map(_spoken, rows["reform"].unique()))],
                    rows,
                    "reform",
                    scenario,
                    study._gain,
                )
            )
    if len(rows := study.responses):
        columns = [names("Pass-through", (f"{p:g}" for p in rows["pass_through"].unique()))]
        columns += estimates(
            rows, "pass_through", [study._gain, "default_risk", "volume"], scenario, paired=True
        )
        text = (
            "The table repeats the nearest change in η under other values of "
            "insurers.pass_through. At 1 firms keep their cover, and at 0 they keep their capital."
        )
        yield Section(
            "How firms respond",
            text,
            tables=[Table(f"Changes from η = {study.own_eta:g}. {MARGINS}", columns)],
        )
    caption = "Nobody knows these two costs, so the map gives the best η for each pair."
    yield Section(
        "The best η, by three tests",
        "An η is safe if the chance that an insurer fails in a run is under "
        f"{100 * study.tolerance:g}%. The first row has this study's assumptions, and each other "
        "row changes one of them. At a high cost of failure, an η above the scenario's own may be "
        "better still.",
        [Chart("best-eta", plots.best_eta, caption, "policy.csv")]
        * (study.social_cost is not None),
        [_answer_table(study)],
    )
    yield Section(
        "Who gains",
        f"{WHO_GAINS} The social gain charges for capital at society's cost, and not at "
        f"shareholders'. It leaves out {study.spread_risk:.0%} of insurers' spread, as a reward "
        "for risk.",
        tables=account,
    )
    yield Section(
        "Members' losses",
        "A higher η makes an insurer's failure rarer. It also makes buyouts dearer, so funds stay "
        f"longer with sponsors who may fail. {who_loses(scenario)}",
        [
            Chart("members-losses", plots.members_losses, "Bands are 95% intervals.", "policy.csv"),
            Chart(
                "yearly-risk",
                plots.yearly_risk,
                "The dashed line is Solvency II's aim.",
                "policy.csv",
            ),
            Chart(
                "frontier",
                plots.frontier,
                "Each point is one η. Up and to the left is better.",
                "policy.csv",
            ),
        ],
    )


def _answer_table(study: PolicyResults) -> Table:
    by_answer = dict(list(study.answers.groupby("answer")))
    columns = [names("Case", by_answer[ANSWERS[0]]["case"])]
    for answer, title in zip(ANSWERS, _TESTS, strict=False):
        rows = by_answer[answer]
        columns += [
            numbers(f"{title}, from", rows["low"], "price"),
            numbers("to", rows["high"], "price"),
        ]
    costs = by_answer["break_even_cost"]
    ends = {"Break-even cost": "value", "from": "low", "to": "high"}
    columns += [
        numbers(heading, costs[name], like=costs["value"]) for heading, name in ends.items()
    ]
    etas = study.policy["eta"]
    return Table(
        "Each range covers the values that are not significantly worse than the best. One that "
        f"ends at {etas.min():g} or {etas.max():g}, the edges of the grid, may go further. An "
        "empty cell has no answer on the grid.",
        columns,
    )
