"""Where each field of a picture comes from. Limits and a standard error always belong to a named estimate."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from sap.registry.entries import ComparisonEntry, StatisticEntry
from sap.registry.known import known
from sap.registry.outputs import PARTS
from sap.shells.messages import SpecError
from sap.shells.spec import pictures

# These count a cell's subjects and records. Every other number is a registered method's.
SIZES = {"counts": ("n", "N", "events"), "values": ("n", "N")}
_PART = re.compile(rf"(.+)_({'|'.join(PARTS)})")


@dataclass(frozen=True, slots=True)
class Origin:
    """Of a field that no model gives."""

    name: str
    # None for a size.
    entry: StatisticEntry | ComparisonEntry | None
    part: str | None = None
    # For {n1} or {mean2}, the place of its arm among those compared.
    side: int | None = None

    @property
    def full(self) -> str:
        side = "" if self.side is None else self.side + 1
        return f"{self.name}{side}" + (f"_{self.part}" if self.part else "")

    @property
    def decimals(self) -> str:
        return of_part(self.entry.fields[self.name], self.part) if self.entry else "0"


@cache
def split(field: str) -> tuple[str, str | None]:
    """diff_lower as diff and lower."""
    return (found[1], found[2]) if (found := _PART.fullmatch(field)) else (field, None)


def of_part(decimals: str, part: str | None) -> str:
    """Limits are printed like their estimate, and a standard error more finely."""
    return decimals if part != "se" else "d+2" if decimals.startswith("d") else decimals.replace("%", "2")


def decimals_among(declared: Mapping[str, str], field: str) -> str:
    name, part = (field, None) if field in declared else split(field)
    return of_part(declared.get(name, "d+1"), part)


def origin_of(field: str, kind: str, test: ComparisonEntry | None) -> Origin | None:
    """`kind` is "values" for a summary, and "counts" for any other cell."""
    fits = (kind, "rates")
    usual = (each for each in reversed(known(ComparisonEntry).values()) if each.usual and each.of in fits)
    comparisons = [*filter(None, [test]), *usual]
    for name, part in dict.fromkeys([(field, None), split(field)]):
        sides = [(name, None), *([(name[:-1], int(name[-1]) - 1)] if name[-1] in "12" else [])]
        for each in comparisons:
            if name in (each.estimates if part else each.fields):
                return Origin(name, each, part)
        for own, side in sides:
            statistic = known(StatisticEntry).get(own)
            if own in SIZES[kind] and not part:
                return Origin(own, None, None, side)
            if statistic and statistic.of in fits and (not part or getattr(statistic, maker(part))):
                return Origin(own, statistic, part, side)
    return None


def maker(part: str | None) -> str:
    """The function of a statistic's entry that gives a part."""
    return {None: "function", "se": "se"}.get(part, "limits")


def entries() -> list[StatisticEntry | ComparisonEntry]:
    """The methods that fill a cell without a model."""
    return [*known(StatisticEntry).values(), *known(ComparisonEntry).values()]


def tests() -> dict[str, ComparisonEntry]:
    """The comparisons that `test` names."""
    return {name: each for name, each in known(ComparisonEntry).items() if not each.usual}


def of_tests() -> set[str]:
    """The fields that only a `test` can give."""
    return {name for each in tests().values() for name in each.fields}


def is_known(field: str) -> bool:
    asked = (None, *known(ComparisonEntry).values())
    return field in PARTS or any(origin_of(field, kind, test) for kind in SIZES for test in asked)


def names() -> list[str]:
    return [*SIZES["counts"], *PARTS, *(name for each in entries() for name in each.fields)]


def with_owners(
    picture: str, has: Callable[[str], object], estimates: Collection[str], usual: Callable[[str], str | None]
) -> tuple[str, dict[str, str]]:
    """The picture, and for each of its fields the name in full: diff_lower for the {lower} after {diff}.

    A bare part is of the nearest estimate before it that `has` one, else of the first after it. In a
    picture without `estimates` it is of the `usual` owner. One that has two owners is respelt for the second.
    """
    written = [field.name for field in pictures.fields_in(picture)]
    full: dict[str, str] = {}
    keys = []
    for place, name in enumerate(written):
        meant = name
        if name in PARTS and not has(name):
            around: Sequence[str] = [*reversed(written[:place]), *written[place:]]
            owner = next((each for each in around if has(f"{each}_{name}")), None)
            if not owner and (others := [each for each in around if each in estimates]):
                what = "standard error" if name == "se" else "limits"
                hint = f" For another's, name it, as in {{{usual(name)}_{name}}}." if usual(name) else ""
                raise SpecError(f"{{{others[0]}}} has no {what} here, which {picture!r} asks for.{hint}")
            meant = f"{owner}_{name}" if (owner := owner or usual(name)) else name
        keys.append(name if full.setdefault(name, meant) == meant else meant)
        full[keys[-1]] = meant
    return pictures.renamed(picture, keys) if keys != written else picture, full
