"""DOCX: the package around one display's markup, or around every display's."""

import zlib
from collections.abc import Iterable, Iterator
from html import escape

from msgspec import Struct, msgpack

from sap.shells.layout.text import printable
from sap.shells.progress import counted
from sap.shells.spec.style import Style
from sap.shells.writers import Stamp, wordml
from sap.shells.writers.archive import zipped
from sap.shells.writers.job import Job, contents
from sap.shells.writers.word import PageSetup, combined_size_warnings, size_warnings

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_NAMESPACES = f'xmlns:w="{_SCHEMAS}/wordprocessingml/2006/main" xmlns:r="{_RELATIONS}"'
_TYPE = "application/vnd.openxmlformats-"
_SETTINGS = (
    '<w:compat><w:compatSetting w:name="compatibilityMode" w:uri="http://schemas.microsoft.com/office/word" '
    'w:val="15"/></w:compat>'
)


class DocxPart(Struct, frozen=True):
    name: str
    # Each page's markup, compressed, with wordml.NUMBER for the display's place in the file.
    pages: list[bytes]
    # Of those pages, unpacked.
    size: int
    header: str
    footer: str
    section: PageSetup
    cell_style: str
    pngs: list[bytes]


def write(job: Job) -> list[bytes]:
    part = _part(job)
    job.parts["docx"] = msgpack.encode(part)
    job.warnings += size_warnings("The DOCX, unpacked,", part.size)
    return [_package([part], part.name, job.style)]


def combine(parts: Iterable[bytes], style: Style, stamp: Stamp, warnings: list[str]) -> list[bytes]:
    displays = [msgpack.decode(part, type=DocxPart) for part in parts]
    front = contents([(part.name, len(part.pages)) for part in displays], style, stamp)
    warnings += combined_size_warnings({part.name: part.size for part in displays})
    return [_package([_part(front, linked=True), *displays], printable(stamp.study), style)]


def _part(job: Job, linked: bool = False) -> DocxPart:
    layout, pages, size = job.layout, [], 0
    for page in map(str.encode, wordml.pages(layout, linked)):
        pages.append(zlib.compress(page, 1))
        size += len(page)
    return DocxPart(
        layout.name,
        pages,
        size,
        wordml.band(layout.header, layout),
        wordml.band(layout.footer, layout),
        PageSetup.of(layout, job.style),
        wordml.cell_style(layout.body),
        job.pngs,
    )


def _package(parts: list[DocxPart], title: str, style: Style) -> bytes:
    styles = wordml.styles(style) + "".join(dict.fromkeys(part.cell_style for part in parts))
    # Each member that the document refers to: its name, its kind, its root element and its content.
    members = [("styles", "styles", "styles", styles), ("settings", "settings", "settings", _SETTINGS)]
    for number, part in enumerate(parts):
        members += [(f"header{number}", "header", "hdr", part.header)]
        members += [(f"footer{number}", "footer", "ftr", part.footer)]
    pictures = {f"image{n}-{page}": png for n, part in enumerate(parts) for page, png in enumerate(part.pngs)}

    kinds = [("document", "document.main"), *((name, kind) for name, kind, _, _ in members)]
    types = "".join(
        f'<Override PartName="/word/{name}.xml" '
        f'ContentType="{_TYPE}officedocument.wordprocessingml.{kind}+xml"/>'
        for name, kind in kinds
    )
    links = [(name, f"{_RELATIONS}/{kind}", f"{name}.xml") for name, kind in kinds[1:]]
    links += [(name, f"{_RELATIONS}/image", f"media/{name}.png") for name in pictures]
    texts = {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPE}package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        '<Default Extension="png" ContentType="image/png"/>'
        f'<Override PartName="/docProps/core.xml" ContentType="{_TYPE}package.core-properties+xml"/>'
        f"{types}</Types>",
        "_rels/.rels": _relationships(
            ("document", f"{_RELATIONS}/officeDocument", "word/document.xml"),
            ("core", f"{_SCHEMAS}/package/2006/relationships/metadata/core-properties", "docProps/core.xml"),
        ),
        "docProps/core.xml": "<cp:coreProperties "
        f'xmlns:cp="{_SCHEMAS}/package/2006/metadata/core-properties" '
        'xmlns:dc="http://purl.org/dc/elements/1.1/">'
        f"<dc:title>{escape(title)}</dc:title></cp:coreProperties>",
        "word/_rels/document.xml.rels": _relationships(*links),
    }
    texts |= {f"word/{name}.xml": f"<w:{tag} {_NAMESPACES}>{xml}</w:{tag}>" for name, _, tag, xml in members}
    return zipped(
        [
            *((name, [(_XML + text).encode()]) for name, text in texts.items()),
            ("word/document.xml", _document(parts)),
            *((f"word/media/{name}.png", [png]) for name, png in pictures.items()),
        ],
        large=sum(part.size for part in parts) > 2**30,
    )


def _document(parts: list[DocxPart]) -> Iterator[bytes]:
    yield f"{_XML}<w:document {_NAMESPACES}><w:body>".encode()
    for number, part in enumerate(parts):
        for page in counted(part.pages, "packing DOCX"):
            yield zlib.decompress(page).replace(wordml.NUMBER.encode(), b"%d" % number)
        yield wordml.section_end(part.section, number, last=part is parts[-1]).encode()
    yield b"</w:body></w:document>"


def _relationships(*links: tuple[str, str, str]) -> str:
    items = "".join(f'<Relationship Id="{name}" Type="{kind}" Target="{to}"/>' for name, kind, to in links)
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{items}</Relationships>'
