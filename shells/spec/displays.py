"""Displays as a study declares them. docs/study-format.md describes every key."""

from math import isfinite
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

from sap.methods.choices import Adjustment
from sap.registry.entries import PlotEntry
from sap.registry.known import known

Value = str | int | float
Decimals = Annotated[int, Meta(ge=0, le=12)]
Alpha = Annotated[float, Meta(gt=0, lt=1)]
# "shared" lets a value follow the one before on its page, if it fits there whole.
PageBy = bool | Literal["shared"]

# In a list of levels or arms, this stands for all that the list does not name.
REST = "..."


class Spec(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """Part of a study file."""


class Written(Spec, frozen=True, kw_only=True):
    """A part whose keys may come from elsewhere. The loader fills in the fields whose names begin with _."""

    # The keys that are written in it, and not taken by `like` or by default.
    own: tuple[str, ...] = field(default=(), name="_own")


class Level(Spec, frozen=True, kw_only=True):
    """One category of a variable."""

    label: str | None = None
    value: Value | tuple[Value, ...] | None = None
    when: str | None = None
    all: bool = False
    missing: bool = False
    rest: bool = False
    optional: bool = False
    tested: bool = True
    decimals: Decimals | None = None


Levels = tuple[Value | Level, ...] | dict[str, str]


class Cells(Spec, frozen=True, kw_only=True):
    """How numbers are printed."""

    count: str = "{n} ({pct}%)"
    summary: dict[str, str] = field(
        default_factory=lambda: {
            "n": "{n}",
            "Mean (SD)": "{mean} ({sd})",
            "Median": "{median}",
            "Min, Max": "{min}, {max}",
        }
    )
    percent_decimals: Decimals = 1
    mark_small_percent: bool = False
    p_decimals: Decimals = 4
    mark_small_p: bool = True
    p_ceiling: Alpha | None = None
    p_star: Alpha | None = None
    max_decimals: Decimals = 12
    decimals_by: str | None = None


class Pick(Spec, frozen=True, kw_only=True):
    """The one record of a subject that counts. Each rule has variables or expressions, the first foremost."""

    highest: str | tuple[str, ...] = ()
    lowest: str | tuple[str, ...] = ()
    first: str | tuple[str, ...] = ()
    last: str | tuple[str, ...] = ()
    per: tuple[str, ...] = ()

    @property
    def keys(self) -> tuple[str, ...]:
        rule = self.highest or self.lowest or self.first or self.last
        return (rule,) if isinstance(rule, str) else rule

    def __post_init__(self) -> None:
        if sum(map(bool, (self.highest, self.lowest, self.first, self.last))) != 1:
            raise ValueError('pick needs one of highest, lowest, first and last, as in { highest = "AVAL" }.')


class Choices(Written, frozen=True, kw_only=True):
    """What a table or a block hands down to the blocks inside it."""

    dataset: str | None = field(default=None, name="from")
    population: str | None = None
    where: str | None = None
    at: dict[str, Value | tuple[Value, ...]] = {}
    when: str | None = None
    pick: Pick | Literal[""] | None = None
    of: Literal["N", "n", "events"] | None = None
    decimals: Decimals | None = None
    zero: str | None = None
    arms: tuple[str, ...] | None = None
    total: bool | None = None
    heading: str | None = None
    min_percent: float | None = None
    min_in: Literal["total", "any arm"] | None = None
    having: str | tuple[str, ...] | None = None
    alpha: Alpha | None = None
    strata: str | tuple[str, ...] | None = None
    crude: bool | None = None
    model: str | None = None
    # The keys that are options of a registered statistic or comparison.
    method_keys: dict[str, Any] = field(default_factory=dict, name="_method_keys")


class Block(Choices, frozen=True, kw_only=True):
    """Some rows, or some columns. A cell is where one of each meet."""

    label: str | tuple[str, ...] | None = None
    indent: Annotated[int, Meta(ge=0, le=8)] = 0

    # The kind of block: at most one of these four.
    by: str | tuple[str, ...] | None = None
    count: str | None = None
    terms: tuple[str, ...] | None = None
    summarize: str | None = None

    levels: str | Levels | None = None
    named: str | None = None
    case: Literal["sentence", "title"] | None = None
    order: str | tuple[str, ...] | None = None
    n_row: str | None = None
    worst: Literal["first", "last"] | None = None

    any: str | tuple[str, ...] | None = None
    subtotals: bool = True
    last: tuple[str, ...] = ("Uncoded",)
    tested: tuple[str, ...] | None = None

    show: str | dict[str, str] | None = None
    cumulative: bool | None = None
    only: tuple[str, ...] | None = None
    elsewhere: str | None = None

    test: str | None = None
    compare: tuple[str, ...] | None = None
    versus: str | None = None
    sequence: Alpha | None = None
    adjust: Adjustment | None = None
    term: str | None = None
    units: Annotated[float, Meta(gt=0)] | None = None

    rows: tuple["Block", ...] = ()
    columns: tuple["Block", ...] = ()


class Plot(Written, frozen=True, kw_only=True):
    """How a figure draws its table. docs/figures.md describes every key."""

    kind: str
    # For a kind that draws series: a variable that the table is split `by`, and a statistic that it shows.
    x: str = ""
    y: str = ""
    # The statistics of the lower and the upper limit, or one to take from y and to add to it.
    limits: str | tuple[str, str] | None = None
    x_label: str = ""
    y_label: str = ""
    ticks: tuple[float, ...] | dict[str, float] = ()
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    x_log: bool = False
    y_log: bool = False
    # Reference lines, with or without labels.
    x_lines: tuple[float, ...] | dict[str, float] = ()
    y_lines: tuple[float, ...] | dict[str, float] = ()
    # A variable that the table is `by`, or "arm".
    panels: str = ""
    own_scales: bool = False
    inset: bool = False
    notes: tuple[Block, ...] = ()
    # The other keys, which are the kind's.
    method_keys: dict[str, Any] = field(default_factory=dict, name="_method_keys")

    @property
    def entry(self) -> PlotEntry:
        return known(PlotEntry)[self.kind]

    def __post_init__(self) -> None:
        for key in ("x_range", "y_range", "x_lines", "y_lines", "ticks"):
            given = getattr(self, key) or ()
            places = given.values() if isinstance(given, dict) else given
            log = "y_log" if key.startswith("y") else "x_log"
            if not all(map(isfinite, places)):
                raise ValueError(f"{key} must be finite numbers.")
            if key.endswith("range") and given and given[0] >= given[1]:
                raise ValueError(f"{key} must give the lower end first.")
            if getattr(self, log) and min(places, default=1) <= 0:
                raise ValueError(f"with {log}, {key} must be above 0.")


class Alarm(Spec, frozen=True, kw_only=True):
    """Records that a table does not provide for, and what to say if there are any."""

    when: str
    text: str
    # A variable whose values in those records are named.
    by: str | None = None


class Table(Choices, frozen=True, kw_only=True):
    id: str
    title: str
    subtitle: str | tuple[str, ...] | None = None
    footnotes: tuple[str, ...] = ()
    abbreviations: dict[str, str] = {}
    sources: tuple[str, ...] = ()

    rows: tuple[Block, ...]
    columns: tuple[Block, ...] = ()
    by: str | tuple[str | Block, ...] = ()
    stubs: tuple[str, ...] = ()
    page_by: PageBy = False
    page_n: bool = False
    nested: bool = False
    cells: Cells = Cells()
    warn: tuple[Alarm, ...] = ()
    # A figure is a table of the plotted numbers, and this.
    plot: Plot | None = None

    @property
    def kind(self) -> Literal["table", "figure"]:
        return "figure" if self.plot else "table"


class ListingColumn(Written, frozen=True, kw_only=True):
    label: str | tuple[str, ...] | None = None
    show: str | tuple[str, ...]
    dataset: str | None = field(default=None, name="from")
    where: str | None = None
    across: str | None = None
    levels: str | Levels | None = None
    sort: tuple[str, ...] = ()
    pick: Literal["first", "last"] | None = None
    join: str | None = None
    decimals: str | None = None
    missing: str = ""
    key: bool = False


class Listing(Written, frozen=True, kw_only=True):
    id: str
    title: str
    subtitle: str | tuple[str, ...] | None = None
    footnotes: tuple[str, ...] = ()
    abbreviations: dict[str, str] = {}
    sources: tuple[str, ...] = ()

    dataset: str = field(default="ADSL", name="from")
    population: str | None = None
    where: str | None = None
    per: tuple[str, ...] | None = None
    having: str | None = None
    every_subject: bool = False
    distinct: bool = False
    sort: tuple[str, ...] = ()
    lead: tuple[ListingColumn, ...] = ()
    columns: tuple[ListingColumn, ...]
    page_by: PageBy = False

    @property
    def kind(self) -> Literal["listing"]:
        return "listing"


Display = Table | Listing
