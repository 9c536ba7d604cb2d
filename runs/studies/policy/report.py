"""The report of a study of η."""

from runs.analysis.headlines import who_loses
from runs.analysis.wording import counted
from runs.plots.figures import render
from runs.report.layout import Files, Section, page
from runs.report.tables import real_money, who_gains
from runs.studies.policy import plots
from runs.studies.policy.findings import answer_table, gain_table, policy_findings
from runs.studies.policy.results import PolicyResults


def report(study: PolicyResults) -> Files:
    scenario = study.scenario
    pace = f"over {counted(study.phase_in, 'year')}" if study.phase_in else "at once"
    lead = {"reforms": plots.reforms} if len(study.reforms) else {"who-gains": plots.who_gains}
    lead |= {} if study.social_cost is None else {"best-eta": plots.best_eta}
    sections = [
        Section(
            "Members' two losses",
            "A higher η makes an insurer's failure rarer. It also makes buyouts dearer, so funds "
            "stay longer with sponsors who may fail. "
            "Both losses are expected ones, and not counted. Bands are 95% intervals. "
            + who_loses(scenario),
            {"members-losses": plots.members_losses, "yearly-risk": plots.yearly_risk},
        ),
        Section(
            "The frontier",
            f"Each point is one η. Up and to the left is better. Volume is the total over "
            f"{counted(scenario.years, 'year')}, in {real_money(scenario)}.",
            {"frontier": plots.frontier},
        ),
        Section(
            "The account",
            f"Every setting opens on the same balance sheets, meets the same draws, and moves to "
            f"its η {pace}. The table has changes from η = {study.own_eta:g}. "
            f"{who_gains(scenario)} In the "
            f"total, each unit lost through insurers counts as {study.default_cost:g}. The social "
            "gain charges for capital at society's cost, and not at shareholders'. It leaves out "
            f"{study.spread_risk:.0%} of insurers' spread, as a reward for risk. Its part on the "
            "opening books is their share, by size, of the capital and the losses.",
            {} if "who-gains" in lead else {"who-gains": plots.who_gains},
            gain_table(study),
        ),
        Section(
            "What the answer rests on",
            "An η is safe enough if the chance that an insurer fails in a run is under "
            f"{100 * study.tolerance:g}%. A range covers the values that sampling error leaves "
            "open, and an answer marked (edge) may lie beyond the grid. Capital that is "
            "still held at the end costs nothing after that.",
            table=answer_table(study),
        ),
    ]
    return page(
        study,
        scenario,
        "Which reform is best?" if len(study.reforms) else "What should η be?",
        list(policy_findings(study)),
        sections,
        lead=lead,
        own_code=study.own_code,
        calibrated=study.calibrated,
        scope=f"{counted(scenario.runs, 'run')} of {counted(scenario.years, 'year')} for each η",
        pictures={
            "overview": lambda: ("", [("policy.png", render(plots.policy_figure(study), "png"))])
        },
    )
