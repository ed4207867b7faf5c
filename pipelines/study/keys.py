"""The keys of study.toml. docs/study-format.md describes each."""

from typing import Any, Literal

from msgspec import field

from sap.derivations.study import Visit
from sap.shells.spec.design import Design
from sap.shells.spec.displays import Cells, Spec, Value
from sap.shells.spec.style import Style

FORMAT = 1
Format = Literal["rtf", "docx", "pdf", "xlsx", "txt", "html", "csv"]


class Clarification(Spec, frozen=True, kw_only=True):
    """A ruling on what the SAP leaves open."""

    section: str
    text: str


class SetAside(Spec, frozen=True, kw_only=True):
    """Records that are not analysed."""

    dataset: str = field(name="from")
    where: str
    reason: str


class Accepted(Spec, frozen=True, kw_only=True):
    """A warning that does not stop `sap run --strict`: its text, or a part of that."""

    warning: str
    reason: str

    def __post_init__(self) -> None:
        if not (self.warning.strip() and self.reason.strip()):
            raise ValueError("give both the warning's text and the reason, which the manifest keeps.")


class Defaults(Spec, frozen=True, kw_only=True):
    """Keys that every table and figure, or every listing, has unless it says otherwise."""

    table: dict[str, Any] = {}
    listing: dict[str, Any] = {}


class StudyFile(Design, frozen=True, kw_only=True):
    """Blocks, models and defaults may be partial, and are checked once `like` has been resolved."""

    format: Literal[1] = 1
    id: str | None = None
    title: str = ""
    studyid: str | None = None
    extends: str | None = None
    data: str | None = None
    sample: str | None = None
    data_note: str = ""
    encoding: str | None = None
    formats: tuple[Format, ...] = ("rtf", "pdf")
    datasets: dict[str, str] = {}
    qualifiers: dict[str, tuple[str, ...]] = {}
    recode: dict[str, dict[str, dict[str, Value]]] = {}
    absent: dict[str, str | dict[str, str | dict[str, str]]] = {}
    ordinary: dict[str, dict[str, dict[str, str]]] = {}
    set_aside: tuple[SetAside, ...] = ()
    accept: tuple[Accepted, ...] = ()
    style: Style = Style()
    cells: Cells = Cells()
    settings: dict[str, Any] = {}
    visit: tuple[Visit, ...] = ()
    models: dict[str, dict[str, Any]] = {}
    blocks: dict[str, dict[str, Any]] = {}
    footnotes: dict[str, str | tuple[str, ...]] = {}
    abbreviations: dict[str, str] = {}
    defaults: Defaults = Defaults()
    clarification: tuple[Clarification, ...] = ()
    inherit_clarifications: bool | tuple[str, ...] = True


class ModelsFile(Spec, frozen=True, kw_only=True):
    models: dict[str, dict[str, Any]] = {}


class TablesFile(Spec, frozen=True, kw_only=True):
    table: tuple[dict[str, Any], ...] = ()
    blocks: dict[str, dict[str, Any]] = {}


class FiguresFile(Spec, frozen=True, kw_only=True):
    figure: tuple[dict[str, Any], ...] = ()
    blocks: dict[str, dict[str, Any]] = {}


class ListingsFile(Spec, frozen=True, kw_only=True):
    listing: tuple[dict[str, Any], ...] = ()
    blocks: dict[str, dict[str, Any]] = {}


# The files beside study.toml, with the key that each is for. Displays come in this order.
OTHER_FILES: dict[str, tuple[str, type[Spec]]] = {
    "models.toml": ("models", ModelsFile),
    "tables.toml": ("table", TablesFile),
    "figures.toml": ("figure", FiguresFile),
    "listings.toml": ("listing", ListingsFile),
}
KINDS = ("table", "figure", "listing")
