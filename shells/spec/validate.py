"""The mistakes in a display that can be found without data, and without importing Polars."""

from collections.abc import Callable, Iterator
from typing import Any

from sap.shells.messages import OWN_METHODS, SpecError, at_place, did_you_mean, some
from sap.shells.spec import criteria, fields, inputs, pictures, templates
from sap.shells.spec.design import ARM, Design, values_of
from sap.shells.spec.displays import REST, Block, Choices, Display, Listing, ListingColumn, Plot, Table
from sap.shells.spec.inputs import as_tuple, blocks_of, columns_of

_KINDS = ("by", "count", "terms", "summarize")
# Keys that mean something only in some kinds of block.
_BELONGS = {
    **dict.fromkeys(("levels", "named", "case"), ("by", "count")),
    **dict.fromkeys(("order", "last"), ("by", "count", "terms")),
    **dict.fromkeys(("n_row", "worst"), ("count",)),
    **dict.fromkeys(("any", "subtotals", "tested"), ("terms",)),
}


def problems(display: Display, design: Design) -> list[str]:
    """Each begins with its place, such as "row 3: ", unless it is about the whole display."""
    found = _in_listing(display, design) if isinstance(display, Listing) else _in_table(display, design)
    return list(dict.fromkeys(at_place(place, problem) for place, problem in found))


def _failing(check: Callable[..., object], *arguments: Any) -> Iterator[str]:
    try:
        check(*arguments)
    except SpecError as error:
        yield from error.args


def _in_table(table: Table, design: Design) -> Iterator[tuple[str, str]]:
    modelled = bool(inputs.models_quoted(table))
    whole = [*_in_choices(table, design)]
    for picture in (table.cells.count, *table.cells.summary.values()):
        whole += _in_picture(picture)
    whole += [
        f"a table reads analysis datasets only. Derive AD{name.upper()} from {name.upper()}, and read that."
        for name in sorted(inputs.datasets_read(table))
        if not name.startswith("ad")
    ]
    if not table.rows:
        whole.append("rows is empty.")
    if not design.arms and not table.columns:
        whole.append("its columns are the arms, but study.toml has no `arms`.")
    if table.page_n and not table.page_by:
        whole.append("page_n gives each page-by value its own N. Add page_by = true, or take page_n out.")
    whole += _in_plot(table, table.plot) if table.plot else ()
    yield from (("", problem) for problem in whole)
    columns = (block for place, block in blocks_of(table) if place.startswith("column"))
    headings = {label for block in columns for label in as_tuple(block.label)}
    terms = {f"{place}.": block.term for place, block in blocks_of(table) if modelled}
    factors = tuple(place for place, term in terms.items() if inputs.names_factor(term))
    for place, block in blocks_of(table):
        found = [*_in_choices(block, design), *_in_block(block, design)]
        if not f"{place}.".startswith(factors):
            found += _in_arms((*as_tuple(block.compare), *as_tuple(block.versus)), design)
        found += _in_arms(tuple(name for name in block.only or () if name not in headings), design)
        for picture in inputs.pictures_of(block):
            found += _in_picture(picture, modelled=modelled)
        yield from ((place, problem) for problem in found)


def _in_plot(table: Table, plot: Plot) -> Iterator[str]:
    if table.page_by and plot.notes:
        yield "plot: notes are of the whole figure. With page_by, make them rows and give inset = true."
    splits = [name.upper() for _, block in blocks_of(table) for name in as_tuple(block.by)]
    if plot.entry.series and not (plot.x and plot.y):
        yield f"plot: {plot.kind} needs x, a variable of a `by`, and y, a statistic."
    for key, name in {"x": plot.x if plot.entry.series else "", "panels": plot.panels}.items():
        if name and name.upper() not in splits and (name != ARM or table.columns):
            yield f"plot: {key} is {name}, but no block is by it.{did_you_mean(name, splits)}"
    if plot.entry.series and plot.panels and plot.panels.upper() == plot.x.upper():
        yield f"plot: x and panels are both {plot.x}."


def _in_choices(choices: Choices, design: Design) -> Iterator[str]:
    yield from _failing(design.population, choices.population)
    yield from _in_arms(choices.arms or (), design)
    for text in filter(None, as_tuple(choices.having)):
        yield from _failing(criteria.parse, text)
    for key in choices.pick.keys if choices.pick else ():
        yield from _failing(design.levels_of, templates.field_of(key).format)
    if choices.zero:
        yield from _in_picture(choices.zero)


def _in_arms(names: tuple[str, ...], design: Design) -> Iterator[str]:
    for name in names:
        if name != REST:
            yield from _failing(design.members, name)


def _in_block(block: Block, design: Design) -> Iterator[str]:
    kinds = [kind for kind in _KINDS if getattr(block, kind)]
    if len(kinds) > 1:
        yield f"a block is of one kind, but this has {' and '.join(kinds)}. Put one in the other's rows."
    for key, allowed in _BELONGS.items():
        if getattr(block, key) != getattr(Block(), key) and not set(kinds) & set(allowed):
            yield f"{key} goes with {' or '.join(allowed)}."
    for order in filter(criteria.is_criterion, as_tuple(block.order)):
        yield from (
            _failing(criteria.parse, order) if block.terms else ["only `terms` are ordered by a statistic."]
        )
    if (block.rows or block.columns) and isinstance(block.show, dict):
        yield "a block has either lines in show or blocks inside it, not both."
    if not _splits_by_arm(block):
        for key in ("arms", "total", "heading"):
            if getattr(block, key) is not None:
                yield f'{key} goes on the table, or on a block that is or holds by = "arm".'
    if block.by == ARM and not design.arms:
        yield "study.toml has no `arms`."
    if block.test:
        yield from _in_test(block, block.test)
    yield from _in_levels(block.levels, block.count or "", design)


def _in_test(block: Block, name: str) -> Iterator[str]:
    if name not in (tests := fields.tests()):
        hint = did_you_mean(name, tests) or OWN_METHODS
        yield f"there is no test {name!r}.{hint} The tests are {some(tests, 40)}."
        return
    summary = bool(block.summarize)
    if (summary or block.count or block.terms) and (tests[name].of == "values") != summary:
        yield f"the test {name!r} does not fit: it goes with {tests[name].of.replace('values', 'summarize')}."
    if block.strata and tests[name].strata == "never":
        yield f'the test {name!r} takes no strata. Use "cmh", or a model.'


def _splits_by_arm(block: Block) -> bool:
    return block.by == ARM or any(map(_splits_by_arm, block.rows + block.columns))


def _in_levels(levels: Any, variable: str, design: Design) -> Iterator[str]:
    if unknown := list(_failing(design.levels_of, levels)):
        yield from unknown
        return
    for level in design.levels_of(levels, variable):
        if not (values_of(level) or (level.label and (level.when or level.all or level.missing))):
            yield "a level needs a value, or a label."


def _in_picture(picture: str, *, modelled: bool = False) -> Iterator[str]:
    if unreadable := list(_failing(pictures.parse, picture)):
        yield from unreadable
    elif not modelled:
        for name in pictures.names_in(picture):
            if not fields.is_known(name):
                yield f"there is no statistic {{{name}}}.{did_you_mean(name, fields.names()) or OWN_METHODS}"


def _in_listing(listing: Listing, design: Design) -> Iterator[tuple[str, str]]:
    whole = [*_failing(design.population, listing.population)]
    whole += _in_formats([templates.sort_key(key)[0] for key in listing.sort], design)
    if not listing.columns:
        whole.append("columns is empty.")
    if listing.page_by and not listing.lead and not any(column.key for column in listing.columns[:1]):
        whole.append("page_by needs a first column that is in lead, or a key.")
    yield from (("", problem) for problem in whole)
    for place, column in columns_of(listing):
        yield from ((place, problem) for problem in _in_column(column, design))


def _in_column(column: ListingColumn, design: Design) -> Iterator[str]:
    yield from _in_levels(column.levels, column.across or "", design)
    yield from _in_formats([templates.sort_key(key)[0] for key in column.sort], design)
    if column.levels is not None and not column.across:
        yield "levels goes with across. To decode a value, write {VARIABLE:levels} in show."
    if not column.show:
        yield "show is empty."
    if column.decimals:
        field = templates.field_of(column.decimals)
        unknown = list(_failing(design.levels_of, field.format))
        yield from unknown
        if not unknown and all(level.decimals is None for level in design.levels_of(field.format, field.sql)):
            yield 'decimals needs a variable and levels that have decimals, as in "PARAMCD:tests".'
    for template in as_tuple(column.show):
        yield from list(_failing(templates.parse, template)) or _in_formats(
            templates.fields_in(template), design, *[templates.OWN_DECIMALS] * bool(column.decimals)
        )


def _in_formats(asked: list[templates.Field], design: Design, *others: str) -> Iterator[str]:
    formats = (*templates.FORMATS, *others, ARM, *design.levels)
    for field in asked:
        if field.format and not templates.DIGITS.fullmatch(field.format) and field.format not in formats:
            yield f"there is no format or levels named {field.format!r}.{did_you_mean(field.format, formats)}"
