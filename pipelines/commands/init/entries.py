"""The pieces of TOML that a first study's files are made of."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sap.pipelines.commands.init.survey import Survey
from sap.pipelines.ingest.differences import key, quoted

# For each findings domain: its tables' number, and its name in their titles.
SECTIONS = {
    "lb": ("14.3.5", "Laboratory Results"),
    "vs": ("14.3.6", "Vital Signs"),
    "eg": ("14.3.7", "ECG Results"),
}
MISSING = '{ label = "Missing", missing = true, optional = true }'
# A block, a column or an alarm: its keys, or its TOML.
Inline = Mapping[str, object] | str


def toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key(name)} = {toml(item)}" for name, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return quoted(value)


def paragraphs(*paragraphs: Iterable[str]) -> str:
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"


def entry(
    kind: str, name: str, title: str, *lines: str, footnotes: Iterable[str] = (), **lists: Sequence[Inline]
) -> str:
    """A display, with a line for each of its keys and for each item of its lists. Empty ones are left out."""
    texts = [f"[[{kind}]]", f'id = "{name}"', f'title = "{title}"', *filter(None, lines)]
    for word, parts in {"footnotes": [toml(note) for note in footnotes if note], **lists}.items():
        items = [part if isinstance(part, str) else toml(part) for part in parts]
        if len(items) == 1:
            texts.append(f"{word} = [{items[0]}]")
        elif items:
            texts += [f"{word} = [", *(f"  {item}," for item in items), "]"]
    return paragraphs(texts)


def table(number: str, title: str, *lines: str, **lists: Any) -> str:
    return entry("table", f"T{number}", title, *lines, **lists)


def where(*conditions: str) -> str:
    return f"where = {toml(' AND '.join(conditions))}"


def when(label: str, condition: str) -> str:
    return toml({"label": label, "when": condition})


def by_sequence(found: Survey, *, dosed: bool = False, total: bool = True) -> str:
    """The population and columns of a table that counts each subject in one arm."""
    if not found.periods:
        return "" if dosed else f'population = "{found.entered}"'
    population = "Treated" if dosed else found.entered
    total = total and len(found.arms) > 1
    return f'population = "{population}"\narms = {toml(found.arms)}\ntotal = {toml(total)}'


def arms_of(found: Survey, dataset: str, *, total: bool = True) -> str:
    """The lines that give a dataset's records their arms, where the defaults do not."""
    if found.periods and not found.at_the_time(dataset):
        return by_sequence(found, dosed=True, total=total)
    return "" if total else "total = false"
