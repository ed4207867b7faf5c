"""What all displays of a study share: its arms, populations and named lists of levels."""

from functools import cached_property

from sap.registry.inputs import ARM as ARM
from sap.shells.messages import SpecError, did_you_mean
from sap.shells.spec.displays import REST, Display, Level, Levels, Spec, Value
from sap.shells.spec.inputs import as_tuple

TOTAL = "Total"


class Population(Spec, frozen=True, kw_only=True):
    where: str | None = None
    # The ADSL variable that gives a subject's arm in this population, or one for each period.
    arm: str | tuple[str, ...] = "TRT01P"
    # The variable that gives a record's arm in other datasets, where that is not simply its subject's.
    record_arm: str | None = None
    # Printed under the title of a display.
    label: str | None = None

    def __post_init__(self) -> None:
        if not self.arm_variables:
            raise ValueError("arm is empty. Name a variable of ADSL")
        if len(self.arm_variables) > 1 and not self.record_arm:
            raise ValueError(
                'with several variables in arm, record_arm must give the arm of a record, as "TRTA"'
            )

    @property
    def arm_variables(self) -> tuple[str, ...]:
        return tuple(name.upper() for name in as_tuple(self.arm))


class Design(Spec, frozen=True, kw_only=True, dict=True):
    arms: Levels = ()
    # Arms taken together, by label. A pool of just "..." is everyone in the population, in an arm or not.
    pools: dict[str, tuple[str, ...]] = {}
    populations: dict[str, Population] = {}
    levels: dict[str, Levels] = {}

    @cached_property
    def arm_labels(self) -> tuple[str, ...]:
        return tuple(level.label or "" for level in spelt_out(self.arms))

    @cached_property
    def arms_and_pools(self) -> tuple[str, ...]:
        """Every name that a cell's arm can have."""
        return tuple(dict.fromkeys((*self.arm_labels, *self.pools, TOTAL)))

    @cached_property
    def arm_keys(self) -> dict[str, tuple[str, ...]]:
        """The values in the data that each arm takes in, by `key_of`."""
        return {level.label or "": tuple(map(key_of, values_of(level))) for level in spelt_out(self.arms)}

    def members(self, name: str) -> tuple[str, ...]:
        """The arms that an arm or a pool stands for."""
        if name in self.arm_labels:
            return (name,)
        pools = {TOTAL: (REST,), **self.pools}
        if name not in pools:
            known = [*self.arm_labels, *pools]
            raise SpecError(f"the study has no arm or pool {name!r}.{did_you_mean(name, known)}")
        return pools[name]

    def population(self, name: str | None) -> Population:
        if name is None:
            return Population()
        if name not in self.populations:
            raise SpecError(f"the study has no population {name!r}.{did_you_mean(name, self.populations)}")
        return self.populations[name]

    def subtitles_of(self, display: Display) -> tuple[str, ...]:
        """Its own, or else its population's label."""
        lines = self.population(display.population).label if display.subtitle is None else display.subtitle
        return tuple(filter(None, as_tuple(lines)))

    def levels_of(self, levels: str | Levels | None, variable: str = "") -> tuple[Level, ...]:
        """A block's own levels, those that it names, or else those declared for its variable."""
        if levels is None:
            return spelt_out(self.levels.get(variable.upper(), ()))
        if not isinstance(levels, str):
            return spelt_out(levels)
        named = {ARM: self.arms, **self.levels}
        if levels not in named:
            raise SpecError(f"the study has no levels named {levels!r}.{did_you_mean(levels, named)}")
        return spelt_out(named[levels])


def as_text(value: object) -> str:
    """A value as a programmer would type it: 3, not 3.0."""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def key_of(value: object) -> str:
    """What is compared when a value in the data is matched with one in a study file."""
    return as_text(value).strip().upper()


def values_of(level: Level) -> tuple[Value, ...]:
    """The values that a level takes in. Without `value` or another rule, that is its label."""
    if level.value is not None:
        return as_tuple(level.value)
    ruled = level.when or level.all or level.missing
    return () if ruled or level.label is None else (level.label,)


def spelt_out(levels: Levels) -> tuple[Level, ...]:
    """Levels in their long form."""
    if isinstance(levels, dict):
        return tuple(Level(value=value, label=label) for value, label in levels.items())
    return tuple(
        level if isinstance(level, Level) else Level(value=level, label=as_text(level)) for level in levels
    )
