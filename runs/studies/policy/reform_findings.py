"""What a study of reforms says, in plain sentences and a table."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import pandas as pd

from abm.outcomes import about
from runs.analysis.headlines import Wording
from runs.analysis.wording import amount, change, figure, in_a_list, is_sure, points, with_interval
from runs.report.tables import Table
from runs.studies.policy.reforms import NONE
from runs.studies.policy.results import PolicyResults

_SHOWN = ("funds_gain", "shareholders_gain", "members_total_loss", "social_gain")


def reform_findings(study: PolicyResults, words: Wording) -> Iterator[str | Table]:
    """Yield two sentences on which reforms beat η alone, a table of who gains, and any rules."""
    reforms = study._by_reform()
    if not reforms:
        return
    none, money = reforms.pop(NONE), partial(amount, unit=words.unit)
    ranks = {name: rows for name, rows in reforms.items() if "gain_over_eta" in rows.index}
    if ranks:
        yield " ".join(_verdict(ranks, words.unit))
    for name in [name for name, rows in reforms.items() if "funds_gain" not in rows.index]:
        yield f"The reform {name} is not ranked. {words.choices('It', reforms.pop(name))}"
    if reforms:
        yield _who_gains(reforms)
    for name, rows in reforms.items():
        # A reform whose η differs from run to run has a rule.
        spreads = [
            each.loc["mean_eta", "high"] - each.loc["mean_eta", "mean"] for each in (none, rows)
        ]
        if name in ranks and spreads[1] > max(1e-9, 2 * spreads[0]):
            gain, risk = rows.loc["gain_over_mean_eta"], rows.loc["risk_over_mean_eta"]
            if math.isfinite(gain["mean"]):
                yield (
                    f"Against a fixed η of the same mean, {rows.loc['mean_eta', 'mean']:.3f}, "
                    f"{name} would {change(gain, 'the social gain', money)}, and "
                    f"{change(risk, 'the chance of a default', points, ' points')}."
                )


def _verdict(ranks: dict[str, pd.DataFrame], unit: str) -> Iterator[str]:
    """Group the reforms by what their intervals bear out, and do not order them any further."""
    groups: dict[str, list[str]] = defaultdict(list)
    for name, rows in ranks.items():
        row = rows.loc["gain_over_eta"]
        if not rows.loc[[*_SHOWN, "default_risk"], "difference"].any():
            groups["idle"].append(name)
        elif is_sure(row):
            size = amount(abs(row["difference"]), unit)
            groups["better" if row["difference"] > 0 else "worse"].append(f"{name} (by {size})")
        else:
            groups["beyond" if math.isnan(row["difference"]) else "unsure"].append(name)
    best = in_a_list(groups["better"] or ["no reform"])
    verb = "do" if len(groups["better"]) > 1 else "does"
    yield f"In social gain, {best} surely {verb} better than any η of the same safety."
    rest = {
        "worse": "surely worse: {}",
        "unsure": "too close to tell without more runs: {}",
        "beyond": "not ranked, since these runs find no one η of the same safety: {}",
        "idle": "of no effect: {}",
    }
    if clauses := [
        form.format(in_a_list(groups[key])) for key, form in rest.items() if groups[key]
    ]:
        text = "; ".join(clauses)
        yield f"{text[0].upper()}{text[1:]}."


def _who_gains(reforms: dict[str, pd.DataFrame]) -> Table:
    short, table = partial(figure, digits=2), []
    for name, rows in reforms.items():
        cells = [with_interval(rows.loc[outcome], short) for outcome in _SHOWN]
        over = "on the line"
        if "gain_over_eta" in rows.index:
            over = with_interval(rows.loc["gain_over_eta"], short)
        table.append([name, *cells, with_interval(rows.loc["default_risk"], points), over])
    headings = [about(name).heading for name in _SHOWN]
    return Table(["Reform", *headings, "A default (points)", "Over η alone"], table)
