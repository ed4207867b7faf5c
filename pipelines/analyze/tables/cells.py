"""Fills a planned cell: its statistics, and the text that they make."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from sap.pipelines.analyze.models.margins import unit_of, with_hypothesis
from sap.pipelines.analyze.models.query import query_of
from sap.pipelines.analyze.models.quote import Quoter
from sap.pipelines.analyze.results import Statistic
from sap.pipelines.analyze.subsets.records import Datasets
from sap.pipelines.analyze.subsets.selection import Selection
from sap.pipelines.analyze.subsets.slots import Chosen, Slot
from sap.pipelines.analyze.tables.comparisons import Compared, compare
from sap.pipelines.analyze.tables.hypotheses import hypothesis_of, note_margins
from sap.pipelines.analyze.tables.keys import note_quoting, strata_of
from sap.pipelines.analyze.tables.plans import CellPlan, Planner
from sap.pipelines.analyze.tables.slips import check_slips
from sap.pipelines.analyze.tables.statistics import decimals_of, of_group
from sap.pipelines.sql.conditions import Among, Condition, in_words, is_windowed, variables_in
from sap.registry.entries import ComparisonEntry
from sap.registry.outputs import PARTS
from sap.shells.messages import SpecError
from sap.shells.spec import fields, pictures
from sap.shells.spec.fields import Origin
from sap.shells.spec.inputs import ADSL


@dataclass(frozen=True, slots=True)
class Cell:
    text: str = ""
    statistics: Mapping[str, Statistic] = field(default_factory=dict)
    dataset: str = ""
    population: str | None = None
    conditions: str = ""
    plan: CellPlan | None = None
    # That of a model's verdict, for a testing sequence.
    p: float | None = None
    # Each statistic's name in full: mean_lower for lower.
    full: Mapping[str, str] = field(default_factory=dict)
    # The picture and the data's decimals that made its text.
    printed: tuple[str, int] = ("", 0)


@dataclass
class CellFiller:
    planner: Planner
    # None when shells are printed before any data exist.
    data: Datasets | None
    fits: Mapping[str, Quoter]
    notes: dict[str, None] = field(default_factory=dict)
    _above: dict[int, tuple[object, Selection]] = field(default_factory=dict)
    _decimals: dict[tuple[int, int], int] = field(default_factory=dict)
    _found_decimals: dict[tuple[int, int], int] = field(default_factory=dict)

    def cell(self, row: Slot, column: Slot) -> Cell:
        """In reading order."""
        if isinstance(plan := self.planner.plan(row, column), str):
            return Cell(plan)
        if {"p", "superior"} & set(pictures.names_in(plan.picture)):
            self.planner.usage.use(plan.slot, "sequence")
        if plan.slot.options.model:
            return self.quoted(plan)
        picture, origins = self.planner.origins(plan)
        places = {key: each.decimals for key, each in origins.items()}
        self._note_decimals(plan, picture, places)
        if self.data is None:
            return self._sketch(plan, picture, places)
        return self._computed(plan, self._group(plan.slot, column), picture, origins, (row.unit, column.unit))

    def _group(self, slot: Slot, column: Slot) -> Selection:
        """The lines of a summary differ only in their picture, so a cell takes the group of the one above."""
        assert self.data
        whom = slot.clauses, slot.counted, slot.arm, slot.method_keys, slot.options._replace(show=None)
        if (above := self._above.get(id(column))) is None or above[0] != whom:
            above = self._above[id(column)] = whom, Selection(self.data, self.planner.design, slot)
        return above[1]

    def _note_decimals(self, plan: CellPlan, picture: str, places: Mapping[str, str]) -> None:
        for each in pictures.fields_in(picture):
            if not each.sign:
                self.planner.usage.use_decimals(plan.slot, places[each.name], each.places)

    def _sketch(self, plan: CellPlan, picture: str, places: Mapping[str, str]) -> Cell:
        return Cell(
            pictures.sketch(picture, places, plan.slot.options.decimals or 0, self.planner.cells), plan=plan
        )

    def _computed(
        self,
        plan: CellPlan,
        group: Selection,
        picture: str,
        origins: dict[str, Origin],
        unit: tuple[int, int],
    ) -> Cell:
        options = plan.slot.options
        check_slips(group, tuple(origins))
        compares = any(isinstance(each.entry, ComparisonEntry) for each in origins.values())
        if options.zero is not None and "pct" in origins and not compares and not group.n:
            picture, origins = self.planner.origins(replace(plan, picture=options.zero))
            origins = {"n": Origin("n", None), **origins}
        found: dict[str, Statistic] = {}
        results: dict[ComparisonEntry, dict[str, Statistic]] = {}
        for key, origin in origins.items():
            if not isinstance(entry := origin.entry, ComparisonEntry):
                found[key] = of_group(
                    group if origin.side is None else group.in_arm(plan.arms[origin.side]), origin
                )
                continue
            if entry not in results:
                strata = strata_of(plan.slot, entry)
                results[entry] = compare(entry, Compared(group, plan.arms, self.planner.groups, strata))
            if (name := origin.full) not in results[entry]:
                raise SpecError(f"{entry.name} gives no {{{name}}} here, which {plan.picture!r} asks for.")
            found[key] = results[entry][name]
            if note := found[key].note:
                of = [group.data.label(group.dataset, each.variable) for each in plan.slot.counted]
                self.notes[": ".join([*of, note])] = None
        decimals = self._decimals.get(unit) if options.decimals is None else options.decimals
        if decimals is None:
            decimals = self._decimals[unit] = self._decimals_of(group) if options.summarize else 0
        full = {key: each.full for key, each in origins.items()}
        described = group.in_arm(None) if plan.arms not in ((), (plan.slot.arm,)) else group
        source = group.dataset, options.population, described.in_words
        return Cell(
            self.text(picture, found, decimals), found, *source, plan, None, full, (picture, decimals)
        )

    def _decimals_of(self, group: Selection) -> int:
        """Rows that a `by` splits have the very same candidates, and there may be a row for each subject."""
        if (key := (id(group.candidates), id(group.numbers))) not in self._found_decimals:
            self._found_decimals[key] = decimals_of(group, self.planner.cells.decimals_by)
        return self._found_decimals[key]

    def quoted(self, plan: CellPlan) -> Cell:
        slot, name = plan.slot, plan.slot.options.model or ""
        model = self.planner.models[name]
        if (query := query_of(slot, plan.arms)) is None:
            return Cell()
        names, estimates = pictures.names_in(plan.picture), [*model.entry.estimates, "pct", "proportion"]
        has: Callable[[str], bool] = {
            f"{each}_{part}" for each in model.entry.estimates for part in PARTS
        }.__contains__
        if self.data and set(PARTS) & set(names):
            has = self.fits[name].fields(query).__contains__
        usual = [each for each in model.entry.estimates if any(has(f"{each}_{part}") for part in PARTS)]
        # Only a fit shows which estimates a cell has.
        claims = [each for each in estimates if self.data or each in model.entry.estimates]
        picture, full = self.planner.printed(plan).with_owners(
            plan.picture, has, [each for each in claims if each in names], usual
        )
        note_quoting(self.planner.usage, slot, model, full.values())
        hypothesis = hypothesis_of(self.planner.usage, slot, plan.arms, model, full.values())
        places = {key: fields.decimals_among(model.fields, each) for key, each in full.items()}
        self._note_decimals(plan, picture, places)
        if self.data is None:
            return self._sketch(plan, picture, places)
        fit = self.fits[name]
        if model.formula and slot.dataset not in (ADSL, model.dataset.lower()):
            raise fit.error(
                f"was fitted to {model.dataset.upper()}, but this block reads {slot.dataset.upper()}. "
                f'Quote another model, or give the block from = "{model.dataset.upper()}".'
            )
        conditions = list(self._unpicked(slot, fit))
        quote = fit.quote(query, tuple(full.values()))
        if hypothesis:
            quote, has_fields = with_hypothesis(quote, fit, query, hypothesis), fit.fields(query)
            unit = "points" if model.entry.curve and "diff" in has_fields else unit_of(has_fields)
            note_margins(self.planner.usage, hypothesis, unit)
        # A table cannot narrow a fit, so its conditions must be true of all that the fit used.
        whole = Selection(self.data, self.planner.design, Slot(options=Chosen(population=model.population)))
        for place, (dataset, condition) in enumerate(conditions):
            used = quote.subjects if dataset == ADSL else quote.records
            after = (*whole.narrowing, *(each for of, each in conditions[:place] if of in (ADSL, dataset)))
            if not self.data.meet(dataset, used, condition, after).all():
                raise fit.error(
                    f"was also fitted to records that fail the cell's condition {in_words(condition)}. "
                    "Give the model that `where`, or give it `by` and pick the group with `at`."
                )
        self.notes.update(dict.fromkeys(quote.notes))
        self.data.warnings.update({f"the model {name}, {each}": None for each in quote.warnings})
        found = {key: quote.statistics[each] for key, each in full.items()}
        decimals = quote.decimals if slot.options.decimals is None else slot.options.decimals
        source = model.dataset, model.population, quote.conditions
        return Cell(
            self.text(picture, found, decimals), found, *source, plan, quote.p, full, (picture, decimals)
        )

    def _unpicked(self, slot: Slot, fit: Quoter) -> Iterator[tuple[str, Condition]]:
        """The cell's conditions on the model's subjects or records that do not pick an estimate."""
        assert self.data
        for clause in slot.clauses:
            condition, variables = clause.condition, variables_in(clause.condition)
            if isinstance(condition, Among) and (fit.picks_by(condition.variable) or fit.holds(condition)):
                continue
            absent = [name for name in variables if not self.data.has(clause.dataset, name)]
            if not all(map(fit.picks_by, absent)):
                raise fit.no_such(absent[0])
            if all(self.data.has(ADSL, name) for name in variables) and not is_windowed(condition):
                yield ADSL, condition
            elif (dataset := fit.model.dataset.lower()) in (clause.dataset, slot.dataset) and all(
                self.data.has(dataset, name) for name in variables
            ):
                yield dataset, condition

    def with_statistic(self, cell: Cell, name: str, statistic: Statistic) -> Cell:
        found, (picture, decimals) = {**cell.statistics, name: statistic}, cell.printed
        return replace(cell, text=self.text(picture, found, decimals), statistics=found)

    def text(self, picture: str, found: Mapping[str, Statistic], decimals: int) -> str:
        values = {name: (statistic.value, statistic.places) for name, statistic in found.items()}
        return pictures.fill(picture, values, decimals, self.planner.cells)
