"""Reforms: keys that change on the market as it stands, with or without a rule for η."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from abm.rules.policy import Countercyclical
from abm.scenario import KEYS, Scenario
from abm.scenario.base import MAX_NAME
from abm.scenario.forking import changed_from
from abm.scenario.keys import flatten, merge, nearest
from abm.scenario.shocks import SHOCKS
from abm.scenario.toml import read_toml
from longevity_common.errors import InputError, check, check_choice
from runs.analysis.headlines import preferences
from runs.running.own_code import split_off_code, with_code_named

Reform = Mapping[str, Any]
Source = str | Path | Mapping[str, Reform]
Reforms = Source | Iterable[Source] | None

NONE, MAX_REFORMS = "none", 20
RESPONSES = {f"pass_through={p:g}": p for p in (0.1, 1.0)}
"""Other ways for firms to respond to η, by the names of their settings: as banks do, and not."""
_RULES = {"countercyclical": Countercyclical()}


def _named(scenario: Scenario, eta: float) -> dict[str, tuple[Reform, bool]]:
    """Return each of our reforms, and whether the scenario has anything for it to act on."""
    old_margin = {"regime.cost_of_capital": 0.06, "regime.taper": 1.0}
    charge = {"funded.charge": 0.1}
    return {
        "lower_eta": ({"eta": round(eta - (eta - 1) / 3, 4)}, True),
        "higher_eta": ({"eta": round(eta + (eta - 1) / 3, 4)}, True),
        "countercyclical": ({"eta_rule": "countercyclical"}, True),
        "old_risk_margin": (old_margin, scenario.requirement == "risk_based"),
        "less_matching": ({"regime.matching": 0.65}, scenario.spread > 0),
        "funded_charge": (charge, scenario.risk_transfer and scenario.funded.max_share > 0),
        "disclosure": ({"shocks.disclosure": 0.9, "shocks.disclosure_year": 0}, True),
    }


def chosen_reforms(given: Reforms, scenario: Scenario, eta: float) -> dict[str, Reform]:
    """Return checked reforms by name, from names, files and mappings. `eta` is the scenario's."""
    sources = [given] if isinstance(given, str | Path | Mapping) else list(given or [])
    reforms: dict[str, Reform] = {}
    for source in sources:
        for name, reform in _read(source, scenario, eta):
            is_text = isinstance(name, str) and name.strip() and name.isprintable()
            if not (is_text and len(name) <= MAX_NAME):
                raise InputError(f"a reform's name must be one line of text, not {name!r:.60}")
            if name in (NONE, *RESPONSES, *reforms):
                raise InputError(f"the name {name} is taken: give each reform one of its own")
            check("the number of reforms", len(reforms) + 1, at_most=MAX_REFORMS)
            try:
                reforms[name] = _checked(reform, scenario)
            except InputError as error:
                where = "" if isinstance(source, Mapping) or source == name else f"{source}: "
                raise InputError(f"{where}in the reform {name}, {error}") from None
    return reforms


def _read(source: Source, scenario: Scenario, eta: float) -> Iterator[tuple[str, Any]]:
    named = _named(scenario, eta)
    if isinstance(source, Mapping):
        yield from source.items()
    elif not isinstance(source, str | Path):
        raise InputError(f"a reform is a name, a file or a dict by name, not {source!r:.60}")
    elif (name := str(source).lower().replace("-", "_")) == "all":
        yield from ((name, reform) for name, (reform, applies) in named.items() if applies)
    elif name in named:
        if not named[name][1]:
            raise InputError(f"the reform {name} has nothing to act on in this scenario")
        yield name, named[name][0]
    elif not (path := Path(source)).suffix and not path.exists():
        hint = nearest(name, named) or f": there are {', '.join(named)} and all"
        raise InputError(f"{source} is not a named reform or a file{hint}")
    else:
        yield from read_toml(path, keep_titles=True).items()


def _checked(reform: Any, scenario: Scenario) -> Reform:
    """Return a reform with any named rule in place of its name, or say what is wrong with it."""
    if not (isinstance(reform, Mapping) and reform):
        raise InputError("there must be a table of keys, as in [tougher] and then eta = 1.15")
    reform = {"eta_rule" if key == "rule" else key: value for key, value in reform.items()}
    if isinstance(rule := reform.get("eta_rule"), str):
        check_choice("the rule", rule.lower(), _RULES)
        reform["eta_rule"] = _RULES[rule.lower()]
    given = flatten(merge({}, split_off_code(reform)[0]))
    for size in (f"shocks.{shock}" for shock in (*SHOCKS, "fail")):
        when = f"{size}_year"
        has_a_year = scenario.get(size) or scenario.get(when) != KEYS[when].info.default
        if given.get(size) and when not in given and not has_a_year:
            reform[when] = 0  # Like the rest of a reform, a shock starts at once.
    changed_from(0, scenario, split_off_code(reform)[0])
    return reform


def changes_preferences(reform: Reform) -> bool:
    """Return whether a reform changes what a buyout is worth to funds, by a key or by a class."""
    from agents import PensionFund

    keys, code = split_off_code(reform)
    usual = PensionFund.willing_price
    worths = {getattr(each, "willing_price", usual) for each in code.get("agent_classes", ())}
    return bool(preferences(flatten(merge({}, keys))) or worths - {usual})


def reform_keys(reform: Reform) -> dict[str, Any]:
    """Return a reform as a file would give it. A user's own code can be given only by name."""
    keys, code = split_off_code(reform)
    (named,) = with_code_named([code])
    for name in (name for name, rule in _RULES.items() if rule == code.get("eta_rule")):
        named["eta_rule"] = name
    return flatten(merge({}, keys)) | named
