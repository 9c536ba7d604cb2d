"""The shocks that a scenario can apply.

Each shock is one function here. Its two keys, for its size and its year, and their validation are
generated from that function.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from pydantic import Field, create_model

from abm.scenario.base import MAX_FIRMS, ONE_LINE, Section, key
from abm.scenario.needs import EQUITIES, Needs, on
from longevity_common.units import RUN_YEAR


@dataclass
class Conditions:
    """The combined effect of the shocks on one year. The defaults mean no shock."""

    mortality_level: float = 1.0
    """A factor on all death rates from this year on."""
    life_years: float = 0.0
    """The years that a further fall in death rates adds to life expectancy at 65."""
    deaths: float = 1.0
    assets: float = 1.0
    equities: float = 1.0
    """These three are factors on this year's death rates, asset values and equity values."""
    yield_shift: float = 0.0
    spread_shift: float = 0.0
    credit_loss: float = 0.0
    asset_charge: float = 1.0
    """A factor on the regime's charge for asset risk."""
    withdrawn: float = 0.0
    """The share of their capital that investors hold back."""
    hidden_share: float = 1.0
    """The share of each valuation's difference from the mean that is still hidden."""

    def moves_lives_from(self, last_year: "Conditions") -> bool:
        """Return whether a shock changes death rates in this year, compared with `last_year`."""
        lasting = {(each.mortality_level, each.life_years) for each in (self, last_year)}
        return self.deaths != 1 or len(lasting) > 1


Strike = Callable[[Conditions, float], None]


class Shock(NamedTuple):
    strike: Strike
    size_key: Any
    year_key: Any
    lasts: bool
    needs_lives: bool
    limits: tuple[float, float]


SHOCKS: dict[str, Shock] = {}


def _year_key(shock: str, meaning: str) -> Any:
    return key(5, description=meaning, ge=0, unit=RUN_YEAR, needs=on(f"shocks.{shock}"))


def _shock(
    low: float,
    high: float,
    year: str,
    *,
    lasts: bool = False,
    needs_lives: bool = False,
    needs: Needs = (),
) -> Callable[[Strike], Strike]:
    """Register a shock whose size may range from `low` to `high`.

    The function's docstring describes the size key, and `year` describes the year key.
    """

    def register(strike: Strike) -> Strike:
        size = key(0.0, (low, high), description=strike.__doc__, needs=needs)
        SHOCKS[strike.__name__] = Shock(
            strike, size, _year_key(strike.__name__, year), lasts, needs_lives, (low, high)
        )
        return strike

    return register


@_shock(-1, 0.9, "The year in which death rates fall", lasts=True, needs_lives=True)
def mortality_fall(world: Conditions, size: float) -> None:
    """Death rates fall permanently by this share."""
    world.mortality_level *= 1 - size


@_shock(0, 20, "The year of the pandemic", needs_lives=True)
def pandemic(world: Conditions, size: float) -> None:
    """Death rates are higher by this share for one year."""
    world.deaths *= 1 + size


@_shock(0, 1, "The year of the asset crash")
def asset_crash(world: Conditions, size: float) -> None:
    """Funds and firms lose this share of their assets."""
    world.assets *= 1 - size


@_shock(-0.05, 0.05, "The year in which the real yield changes", lasts=True, needs_lives=True)
def yield_change(world: Conditions, size: float) -> None:
    """The real yield rises permanently by this amount."""
    world.yield_shift += size


@_shock(0, 1, "The year of the equity crash", needs=EQUITIES)
def equity_crash(world: Conditions, size: float) -> None:
    """Equities lose this share of their value."""
    world.equities *= 1 - size


@_shock(0, 1, "The year from which investors hold back capital", lasts=True)
def withdrawal(world: Conditions, size: float) -> None:
    """Investors hold back this share of their capital."""
    world.withdrawn = size


@_shock(-2, 0.99, "The year from which the disclosure applies", lasts=True)
def disclosure(world: Conditions, size: float) -> None:
    """The share of each hidden valuation's difference from the mean that becomes public. A negative
    value widens the hidden differences instead."""
    world.hidden_share *= 1 - size


@_shock(-5, 10, "The year in which lives lengthen", lasts=True, needs_lives=True)
def life_years(world: Conditions, size: float) -> None:
    """Death rates fall permanently, by enough to add this many years to life expectancy at 65."""
    world.life_years += size


@_shock(0, 0.6, "The year of the credit loss")
def credit_loss(world: Conditions, size: float) -> None:
    """A typical insurer suffers a credit loss of this share of its annuity book."""
    world.credit_loss += size


@_shock(0, 10, "The year from which assets are downgraded", lasts=True)
def downgrade(world: Conditions, size: float) -> None:
    """The charge for asset risk rises permanently by this share."""
    world.asset_charge *= 1 + size


@_shock(-0.05, 0.05, "The year in which the spread changes", lasts=True, needs_lives=True)
def spread_change(world: Conditions, size: float) -> None:
    """Insurers' spread widens permanently by this amount."""
    world.spread_shift += size


_Name = Annotated[str, Field(pattern=ONE_LINE)]
FAILURE_KEYS: dict[str, Any] = {
    "fail": (
        list[_Name],
        key([], description="The names of firms that are forced to fail", max_length=MAX_FIRMS),
    ),
    "recovery": (
        float,
        key(
            0.5,
            description="The share of their debts that the firms named in fail still pay",
            ge=0,
            le=1,
            needs=on("shocks.fail"),
        ),
    ),
}


def conditions_in(year: int, shocks: Section) -> Conditions:
    conditions = Conditions()
    for name, shock in SHOCKS.items():
        size, struck = getattr(shocks, name), getattr(shocks, f"{name}_year")
        if size and (struck == year or (shock.lasts and struck < year)):
            shock.strike(conditions, size)
    return conditions


_KEYS: dict[str, Any] = {}
for _name, _each in SHOCKS.items():
    _KEYS |= {_name: (float, _each.size_key), f"{_name}_year": (int, _each.year_key)}
Shocks: Any = create_model(
    "Shocks",
    __base__=Section,
    __module__=__name__,
    __doc__="Each shock happens once, in its given year, unless its size is 0.",
    **_KEYS,
    **FAILURE_KEYS,
    fail_year=(int, _year_key("fail", "The year at the end of which the named firms fail")),
)
