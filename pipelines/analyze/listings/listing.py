"""Makes a listing's rows."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import polars as pl
import polars.selectors as cs

from sap.derivations.frames import order_by
from sap.pipelines.analyze.listings.fields import printed, sort_values
from sap.pipelines.analyze.results import Outline, Positions, Results
from sap.pipelines.analyze.subsets.categories import categories
from sap.pipelines.analyze.subsets.records import Datasets
from sap.pipelines.analyze.subsets.selection import in_population
from sap.pipelines.analyze.subsets.slots import UNKNOWN
from sap.pipelines.sql.conditions import Condition, Sql, Where
from sap.pipelines.sql.parsing import conjuncts, names_in_sql
from sap.shells.document import Column
from sap.shells.spec.design import Design
from sap.shells.spec.displays import Listing, ListingColumn
from sap.shells.spec.inputs import ADSL, as_tuple
from sap.shells.spec.templates import Field, field_of, fields_in, sort_key

_RECORD, _TEXT = "_record", "_text"
_NUMBER = r"^[<>≤≥]?-?\d*\.?\d+( \(\w+\))?$"
_NO_NUMBER = r"^0\d|^\d{4}-\d\d"


def list_records(listing: Listing, design: Design, data: Datasets) -> Results:
    lister = _Lister(listing, design, data)
    rows = lister.rows()
    columns: list[Column] = []
    cells: list[pl.Series] = []
    for position, spec in enumerate(listing.lead + listing.columns):
        key = spec.key or position < len(listing.lead)
        for header, texts in lister.columns(spec, rows):
            numbers = not key and bool(texts.count()) and _mostly_numbers(texts)
            columns.append(Column(header, "number" if numbers else "text", key, collected=True))
            cells.append(texts.fill_null(spec.missing).alias(f"{len(columns)} {' / '.join(header)}"))
    frame = pl.DataFrame([*cells, rows["USUBJID"]])
    if listing.distinct:
        frame = frame.unique([each.name for each in cells], keep="first", maintain_order=True)
    return Results(frame, Outline(tuple(columns), warnings=tuple(data.warnings)))


def mock_listing(listing: Listing, design: Design) -> Results:
    columns = []
    for position, spec in enumerate(listing.lead + listing.columns):
        labels = as_tuple(spec.label) or (("{level}",) if spec.across else as_tuple(spec.show)[:1])
        levels = design.levels_of(spec.levels, spec.across) if spec.across else ()
        for name in [level.label or UNKNOWN for level in levels if level.label != "..."] or [UNKNOWN]:
            header = tuple(
                re.sub(r"[\[\]]", "", re.sub(r"\{.*?\}", UNKNOWN, label.replace("{level}", name)))
                for label in labels
            )
            columns.append(Column(header, key=spec.key or position < len(listing.lead)))
    frame = pl.DataFrame({name: [UNKNOWN] for name in [*map(str, range(len(columns))), "USUBJID"]})
    return Results(frame, Outline(tuple(columns)))


def _mostly_numbers(texts: pl.Series) -> bool:
    """A few `Not Done` do not make a column text. A code such as site 01 does, and so does a date."""
    known, counts = texts.alias(_TEXT).value_counts().drop_nulls()
    numbers = counts.filter(known.str.contains(_NUMBER)).sum()
    return 2 * numbers > texts.count() and not known.str.contains(_NO_NUMBER).any()


@dataclass
class _Lister:
    listing: Listing
    design: Design
    data: Datasets

    @property
    def dataset(self) -> str:
        return self.listing.dataset.lower()

    @property
    def keys(self) -> list[str]:
        """The variables that the records of one row share."""
        per = self.listing.per
        return [_RECORD] if per is None else ["USUBJID", *(name.upper() for name in per)]

    def rows(self) -> pl.DataFrame:
        """The first record of each row, in order. A subject without records has a row of none."""
        lead = [(field, False) for spec in self.listing.lead for field in fields_in(as_tuple(spec.show)[0])]
        subject, asked = [(Field("USUBJID"), False)], list(map(sort_key, self.listing.sort))
        # Distinct rows need not be of any one subject.
        order = lead + (asked + subject if self.listing.distinct else subject + asked)
        order += [(Field(name), False) for name in self.listing.per or ()]
        fields = [field for field, _ in order]
        rows = self._frame(self.dataset, self._selected(self.dataset), fields)
        if self.listing.having:
            met = self._frame(self.dataset, self._selected(self.dataset, Sql(self.listing.having)), [])
            rows = rows.join(met, self.keys, "semi", nulls_equal=True, maintain_order="left")
        if self.listing.every_subject:
            others = self._frame(ADSL, self._subgroup(), fields).drop(_RECORD)
            rows = pl.concat([rows, others.join(rows, "USUBJID", "anti")], how="diagonal_relaxed")
        rows = self._sorted(rows, order)
        return (
            rows
            if self.listing.per is None
            else rows.unique(set(self.keys), keep="first", maintain_order=True)
        )

    def columns(self, spec: ListingColumn, rows: pl.DataFrame) -> Iterator[tuple[tuple[str, ...], pl.Series]]:
        """The header and cells of a column, or of one for each level of `across`."""
        dataset = (spec.dataset or self.dataset).lower()
        fields = [field for template in as_tuple(spec.show) for field in fields_in(template)]
        names = [name for field in fields for name in names_in_sql(field.sql)]
        shadowed = spec not in self.listing.lead and any(self.data.owns(dataset, name) for name in names)
        recorded = spec.where or spec.across or spec.dataset or shadowed
        if self.listing.every_subject and not recorded and all(self.data.owns(ADSL, name) for name in names):
            # A subject without records still has ADSL's values.
            dataset = ADSL
        kept = (*self._kept(dataset), *([Where(spec.where)] if spec.where else []))
        records = self.data.select(dataset, kept)
        if not spec.across:
            labels = as_tuple(spec.label) or (self.data.label(dataset, names[0]) if names else "",)
            header = tuple(self._label(label, dataset, records, "") for label in labels)
            yield header, self._cells(spec, dataset, records, fields, rows)
            return
        variable = spec.across.upper()
        levels = self.design.levels_of(spec.levels, variable)
        listed, found, place = categories(
            self.data, dataset, records, variable, levels, all=False, after=kept
        )
        listed[place:place] = found
        for category in listed:
            own = (
                records[self.data.meet(dataset, records, category.condition, kept)]
                if category.condition
                else records
            )
            labels = as_tuple(spec.label) or ("{level}",)
            header = tuple(self._label(label, dataset, own, category.label) for label in labels)
            yield header, self._cells(spec, dataset, own, fields, rows)

    def _subgroup(self) -> Positions:
        """The population, less those whom `where` leaves out whatever their records."""
        parts = map(Where, conjuncts(self.listing.where) if self.listing.where else ())
        own = (part for part in parts if self.data.about_subjects(self.dataset, part))
        return self.data.select(ADSL, (*in_population(self.design, self.listing.population), *own))

    def _kept(self, dataset: str) -> tuple[Condition, ...]:
        own = (Where(self.listing.where),) if self.listing.where and dataset == self.dataset else ()
        return in_population(self.design, self.listing.population) + own

    def _selected(self, dataset: str, *more: Condition) -> Positions:
        return self.data.select(dataset, self._kept(dataset) + more)

    def _frame(self, dataset: str, records: Positions, fields: Iterable[Field]) -> pl.DataFrame:
        names = [*self.keys, *(name for field in fields for name in names_in_sql(field.sql))]
        frame = self.data.frame(dataset, (name for name in names if self.data.has(dataset, name)))
        return frame.with_row_index(_RECORD)[records]

    def _sorted(self, frame: pl.DataFrame, order: list[tuple[Field, bool]]) -> pl.DataFrame:
        keys = [(each, falls) for field, falls in order for each in sort_values(frame, field, self.design)]
        if not keys or not frame.height:
            return frame
        by = pl.DataFrame({f"_{place}": values for place, (values, _) in enumerate(keys)})
        return frame[order_by(by, by.columns, falling=[falls for _, falls in keys])]

    def _label(self, label: str, dataset: str, records: Positions, level: str) -> str:
        """A header may quote the data, as for a unit. Every text that occurs is shown."""
        if not re.search(r"(?<!\^)\{", label):
            return label
        label = label.replace("{level}", re.sub(r"([{}\[\]])", r"\1\1", level))
        label = re.sub(r"\^\{(\w+)\}", r"^{{\1}}", label)
        frame = self._frame(dataset, records, fields_in(label))
        if not frame.height:
            frame = frame.clear(1)
        texts = (
            printed(frame, (label,), self.design, self.data.times(dataset))
            .drop_nulls()
            .unique()
            .sort()
            .to_list()
        )
        fullest = [
            text for text in texts if not any(other != text and other.startswith(text) for other in texts)
        ]
        return "; ".join(fullest) or level

    def _cells(
        self, spec: ListingColumn, dataset: str, records: Positions, fields: list[Field], rows: pl.DataFrame
    ) -> pl.Series:
        order = list(map(sort_key, spec.sort))
        if not order and self.listing.per is not None and dataset == self.dataset:
            order = list(map(sort_key, self.listing.sort))
        decimals = field_of(spec.decimals) if spec.decimals else None
        read = [*fields, *(field for field, _ in order), *filter(None, [decimals])]
        frame = self._sorted(self._frame(dataset, records, read), order)
        keys = self.keys if dataset == self.dataset else [k for k in self.keys if k in frame and k != _RECORD]
        keys = keys or ["USUBJID"]
        shown = printed(frame, as_tuple(spec.show), self.design, self.data.times(dataset), decimals)
        texts = frame.select(*keys, shown.alias(_TEXT)).drop_nulls(_TEXT)
        if keys == [_RECORD]:
            places = pl.repeat(None, self.data.sources[dataset].frame.height, dtype=pl.Int64, eager=True)
            places.scatter(texts[_RECORD], pl.int_range(texts.height, eager=True))
            return texts[_TEXT].gather(places.gather(rows[_RECORD]))
        text = pl.col(_TEXT)
        if spec.pick:
            text = text.first() if spec.pick == "first" else text.last()
        else:
            text = text.str.join(spec.join) if spec.join else text.unique(maintain_order=True).str.join("; ")
        texts = texts.group_by(keys).agg(text)
        # A number may be whole in one dataset and not in another.
        numbers = cs.numeric().cast(pl.Float64)
        rows, texts = rows.select(keys).with_columns(numbers), texts.with_columns(numbers)
        return rows.join(texts, keys, "left", nulls_equal=True, maintain_order="left")[_TEXT]
