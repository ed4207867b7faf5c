"""What a display reads, known from its specification alone."""

from collections.abc import Iterator
from typing import overload

from msgspec.structs import replace

from sap.shells.spec.displays import Block, Display, Listing, ListingColumn, Table, Value

ADSL = "adsl"


@overload
def as_tuple(value: str | tuple[str, ...] | None) -> tuple[str, ...]: ...
@overload
def as_tuple(value: Value | tuple[Value, ...]) -> tuple[Value, ...]: ...
def as_tuple(value: Value | tuple[Value, ...] | None) -> tuple[Value, ...]:
    """A key that takes one value or a list of them."""
    return () if value is None else value if isinstance(value, tuple) else (value,)


def outer_blocks(table: Table) -> tuple[Block, ...]:
    """The table's `by`, as blocks from the outermost in."""
    splits = (table.by,) if isinstance(table.by, str) else table.by
    return tuple(Block(by=split) if isinstance(split, str) else split for split in splits)


def notes_of(table: Table) -> tuple[Block, ...]:
    return table.plot.notes if table.plot else ()


def parts_of(table: Table) -> dict[str, tuple[Block, ...]]:
    """Its outermost blocks, by the word that begins their places."""
    return {
        "by ": outer_blocks(table),
        "row ": table.rows,
        "column ": table.columns,
        "note ": notes_of(table),
    }


def blocks_of(table: Table) -> Iterator[tuple[str, Block]]:
    """Every block at any depth, with its place: "row 3.1"."""

    def walk(blocks: tuple[Block, ...], place: str) -> Iterator[tuple[str, Block]]:
        for number, block in enumerate(blocks, 1):
            yield f"{place}{number}", block
            yield from walk(block.rows + block.columns, f"{place}{number}.")

    for prefix, blocks in parts_of(table).items():
        yield from walk(blocks, prefix)


def pictures_of(block: Block) -> tuple[str, ...]:
    return tuple(block.show.values()) if isinstance(block.show, dict) else as_tuple(block.show)


def columns_of(listing: Listing) -> Iterator[tuple[str, ListingColumn]]:
    """Each with its place: "column 3"."""
    for word, columns in (("lead", listing.lead), ("column", listing.columns)):
        yield from ((f"{word} {number}", column) for number, column in enumerate(columns, 1))


def names_factor(term: str | None) -> bool:
    """Whether `compare` and `versus` may name the levels of this term of a model, in place of arms."""
    return bool(term) and term != "arm" and not {":", "*"} & set(term or "")


def datasets_read(display: Display) -> set[str]:
    """Lower-case names of domains and analysis datasets. ADSL is always among them."""
    if isinstance(display, Listing):
        names = [column.dataset for column in display.lead + display.columns]
    else:
        names = [block.dataset for _, block in blocks_of(display)]
    return {name.lower() for name in (ADSL, display.dataset, *names) if name}


def models_quoted(display: Display) -> set[str]:
    if isinstance(display, Listing):
        return set()
    return {name for name in (display.model, *(block.model for _, block in blocks_of(display))) if name}


def populations_named(display: Display) -> list[str]:
    blocks = [] if isinstance(display, Listing) else [block for _, block in blocks_of(display)]
    return list(dict.fromkeys(each.population for each in (display, *blocks) if each.population))


def without_wording(display: Display) -> Display:
    """All of a display that its results depend on, so that a new title analyses nothing again."""
    return replace(display, title="", subtitle=None, footnotes=(), abbreviations={}, sources=())
