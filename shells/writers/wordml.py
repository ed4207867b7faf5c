"""A layout in WordprocessingML (ECMA-376), the markup inside a DOCX. Elements keep the schema's order."""

from collections.abc import Iterator
from html import escape
from itertools import accumulate, pairwise

from sap.shells.layout.model import (
    BandLine,
    Drawing,
    Head,
    Layout,
    PrintedCell,
    PrintedRow,
    PrintedTable,
    Sheet,
)
from sap.shells.layout.text import PAGE, PAGES, RAISED, Memo, runs
from sap.shells.progress import counted
from sap.shells.spec.style import Style
from sap.shells.writers.word import PageSetup, tab_stops, twips

# Stands for the display's place in the file, which is known only when the file is put together.
NUMBER = "\x03"

_RULE = 'w:val="single" w:sz="4" w:space="0" w:color="000000"'
_CENTER = '<w:jc w:val="center"/>'
_TEXT = '<w:t xml:space="preserve">'
_TINY = '<w:spacing w:line="20" w:lineRule="exact"/><w:rPr><w:sz w:val="2"/></w:rPr>'
_DRAWING = "http://schemas.openxmlformats.org/drawingml/2006"


def pages(layout: Layout, linked: bool) -> Iterator[str]:
    """Each page's markup. If `linked`, each row leads to the display of its number."""
    sheet = layout.body
    cells = Memo[PrintedCell, str](lambda cell: _cell(cell, sheet))
    heads = Memo[Head, str](lambda head: _head(head, sheet))
    for index, page in enumerate(counted(layout.pages, "writing DOCX")):
        out = list(_titles(layout, first=index == 0))
        if page.drawing:
            if page.drawing.heading:
                out.append(_paragraph(page.drawing.heading, sheet, "<w:keepNext/>", 0, sheet.pad, bold=True))
            out.append(_picture(page.drawing, layout.name, index))
        for table in page.tables:
            if table.heading:
                before = 0 if table is page.tables[0] else sheet.line
                out.append(_paragraph(table.heading, sheet, "<w:keepNext/>", before, sheet.pad, bold=True))
            out += [heads[table.head], *_rows(table, sheet, cells, linked), "</w:tbl>"]
        if page.footnotes:
            out.append(_paragraph(page.footnotes, sheet, before=sheet.pad))
        yield "".join(out)


def band(lines: tuple[BandLine, ...], layout: Layout) -> str:
    font = _font(layout.frame)
    number = f'<w:fldSimple w:instr="PAGE">{_runs("1", font)}</w:fldSimple>'
    paragraphs = []
    for line in lines:
        stops, parts = tab_stops(line, layout.frame)
        tabs = "".join(f'<w:tab w:val="{side}" w:pos="{place}"/>' for side, place in stops)
        text = "<w:r><w:tab/></w:r>".join(
            number.join(
                _runs(piece, font) for piece in part.replace(PAGES, str(len(layout.pages))).split(PAGE)
            )
            for part in parts
        )
        tabs = tabs and f"<w:tabs>{tabs}</w:tabs>"
        paragraphs.append(f"<w:p><w:pPr>{tabs}{_spacing(layout.frame)}</w:pPr>{text}</w:p>")
    return "".join(paragraphs) or f"<w:p><w:pPr>{_TINY}</w:pPr></w:p>"


def section_end(section: PageSetup, number: int, last: bool) -> str:
    orientation = "landscape" if section.width > section.height else "portrait"
    properties = (
        f'<w:sectPr><w:headerReference w:type="default" r:id="header{number}"/>'
        f'<w:footerReference w:type="default" r:id="footer{number}"/><w:type w:val="nextPage"/>'
        f'<w:pgSz w:w="{section.width}" w:h="{section.height}" w:orient="{orientation}"/>'
        f'<w:pgMar w:top="{section.top}" w:right="{section.right}" w:bottom="{section.bottom}" '
        f'w:left="{section.left}" w:header="{section.header}" w:footer="{section.footer}" w:gutter="0"/>'
        '<w:pgNumType w:start="1"/></w:sectPr>'
    )
    inside, after = ("", properties) if last else (properties, "")
    return f"<w:p><w:pPr>{_TINY}{inside}</w:pPr></w:p>{after}"


def styles(style: Style) -> str:
    font = f'{_family(style.table_font)}<w:sz w:val="{round(2 * style.table_size)}"/>'
    return (
        f"<w:docDefaults><w:rPrDefault><w:rPr>{font}</w:rPr></w:rPrDefault><w:pPrDefault/></w:docDefaults>"
        '<w:style w:type="paragraph" w:default="1" w:styleId="Normal"><w:name w:val="Normal"/><w:qFormat/>'
        '</w:style><w:style w:type="paragraph" w:styleId="Heading1"><w:name w:val="heading 1"/>'
        '<w:basedOn w:val="Normal"/><w:next w:val="Normal"/><w:qFormat/>'
        f'<w:pPr><w:keepNext/>{_CENTER}<w:outlineLvl w:val="0"/></w:pPr><w:rPr><w:b/></w:rPr></w:style>'
    )


def cell_style(sheet: Sheet) -> str:
    return (
        f'<w:style w:type="paragraph" w:customStyle="1" w:styleId="{_style_id(sheet)}">'
        f'<w:name w:val="PrintedCell {sheet.family} {sheet.size:g}"/>'
        f"<w:pPr>{_spacing(sheet, before=1)}</w:pPr><w:rPr>{_font(sheet)}</w:rPr></w:style>"
    )


def _style_id(sheet: Sheet) -> str:
    return f"PrintedCell{sheet.family[0]}{round(2 * sheet.size)}"


def _titles(layout: Layout, first: bool) -> Iterator[str]:
    frame = layout.frame
    # Only the first page's title is a heading, so that a table of contents lists the display once.
    start = '<w:pStyle w:val="Heading1"/>' if first else "<w:keepNext/><w:pageBreakBefore/>"
    after = 0 if layout.subtitles else frame.space
    title = _paragraph(layout.title, frame, start, after=after, bold=True, centred=True)
    if first:
        mark = f'<w:bookmarkStart w:id="{NUMBER}" w:name="display{NUMBER}"/><w:bookmarkEnd w:id="{NUMBER}"/>'
        title = title.replace("</w:pPr>", f"</w:pPr>{mark}", 1)
    yield title
    if layout.subtitles:
        yield _paragraph(layout.subtitles, frame, "<w:keepNext/>", after=frame.space, bold=True, centred=True)


def _head(head: Head, sheet: Sheet) -> str:
    edges = [twips(sheet.points(edge)) for edge in accumulate(head.widths, initial=0)]
    grid = "".join(f'<w:gridCol w:w="{right - left}"/>' for left, right in pairwise(edges))
    out = [
        f'<w:tbl><w:tblPr><w:tblW w:w="{edges[-1]}" w:type="dxa"/>'
        f"<w:tblBorders><w:top {_RULE}/><w:bottom {_RULE}/></w:tblBorders>"
        '<w:tblLayout w:type="fixed"/><w:tblCellMar><w:left w:w="0" w:type="dxa"/>'
        f'<w:right w:w="0" w:type="dxa"/></w:tblCellMar></w:tblPr><w:tblGrid>{grid}</w:tblGrid>'
    ]
    for row in head.rows:
        rule = f"<w:tcBorders><w:bottom {_RULE}/></w:tcBorders>" * (row is head.rows[-1])
        text = "".join(_cell(cell, sheet, rule + '<w:vAlign w:val="bottom"/>') for cell in row.cells)
        out.append(_row(row, text, "<w:tblHeader/>"))
    return "".join(out)


def _rows(table: PrintedTable, sheet: Sheet, cells: Memo[PrintedCell, str], linked: bool) -> Iterator[str]:
    for row in table.rows:
        if linked and row.source is not None:
            yield _row(row, "".join(_cell(cell, sheet, link=row.source + 1) for cell in row.cells))
        else:
            yield _row(row, "".join(map(cells.__getitem__, row.cells)))


def _row(row: PrintedRow, cells: str, header: str = "") -> str:
    height = f'<w:trHeight w:val="{twips(row.height)}" w:hRule="atLeast"/>'
    return f"<w:tr><w:trPr><w:cantSplit/>{height}{header}</w:trPr>{cells}</w:tr>"


def _cell(cell: PrintedCell, sheet: Sheet, header: str = "", link: int = 0) -> str:
    width = twips(sheet.points(cell.left + cell.width)) - twips(sheet.points(cell.left))
    span = f'<w:gridSpan w:val="{cell.span}"/>' * (cell.span > 1)
    place = _CENTER if cell.indent is None else f'<w:ind w:left="{twips(sheet.points(cell.indent))}"/>'
    spacing = _spacing(sheet, after=1) if header else ""
    if cell.ruled:
        inset = twips(sheet.points(sheet.gutter / 4))
        rule = f"<w:pBdr><w:{'bottom' if header else 'top'} {_RULE}/></w:pBdr>"
        place = f'{rule}{spacing}<w:ind w:left="{inset}" w:right="{inset}"/>{place}'
    else:
        place = spacing + place
    text = _runs("\n".join(cell.lines), "<w:b/>" * bool(header))
    if link:
        text = f'<w:hyperlink w:anchor="display{link}">{text}</w:hyperlink>'
    return (
        f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{span}{header}</w:tcPr>'
        f'<w:p><w:pPr><w:pStyle w:val="{_style_id(sheet)}"/>{place}</w:pPr>{text}</w:p></w:tc>'
    )


def _picture(drawing: Drawing, name: str, page: int) -> str:
    size = f'cx="{round(drawing.width * 12700)}" cy="{round(drawing.height * 12700)}"'
    return (
        f"<w:p><w:pPr>{_CENTER}</w:pPr><w:r><w:drawing>"
        f'<wp:inline xmlns:wp="{_DRAWING}/wordprocessingDrawing" '
        f'distT="0" distB="0" distL="0" distR="0"><wp:extent {size}/>'
        f'<wp:docPr id="1{NUMBER}{page:04}" name="Figure" descr="{escape(name)}"/>'
        f'<a:graphic xmlns:a="{_DRAWING}/main"><a:graphicData uri="{_DRAWING}/picture">'
        f'<pic:pic xmlns:pic="{_DRAWING}/picture"><pic:nvPicPr>'
        '<pic:cNvPr id="0" name="Figure"/><pic:cNvPicPr/>'
        f'</pic:nvPicPr><pic:blipFill><a:blip r:embed="image{NUMBER}-{page}"/>'
        "<a:stretch><a:fillRect/></a:stretch>"
        f'</pic:blipFill><pic:spPr><a:xfrm><a:off x="0" y="0"/><a:ext {size}/></a:xfrm>'
        '<a:prstGeom prst="rect"><a:avLst/></a:prstGeom></pic:spPr></pic:pic></a:graphicData></a:graphic>'
        "</wp:inline></w:drawing></w:r></w:p>"
    )


def _paragraph(
    lines: tuple[str, ...],
    sheet: Sheet,
    start: str = "",
    before: float = 0,
    after: float = 0,
    bold: bool = False,
    centred: bool = False,
) -> str:
    text = _runs("\n".join(lines), _font(sheet, bold))
    return f"<w:p><w:pPr>{start}{_spacing(sheet, before, after)}{_CENTER * centred}</w:pPr>{text}</w:p>"


def _spacing(sheet: Sheet, before: float = 0, after: float = 0) -> str:
    around = f'w:before="{twips(before)}" w:after="{twips(after)}"'
    return f'<w:spacing {around} w:line="{twips(sheet.line)}" w:lineRule="exact"/>'


def _font(sheet: Sheet, bold: bool = False) -> str:
    size = round(2 * sheet.size)
    return f'{_family(sheet.family)}{"<w:b/>" * bold}<w:sz w:val="{size}"/><w:szCs w:val="{size}"/>'


def _family(name: str) -> str:
    return f'<w:rFonts w:ascii="{name}" w:hAnsi="{name}" w:cs="{name}"/>'


def _runs(text: str, font: str) -> str:
    if RAISED in text:
        superscript = font + '<w:vertAlign w:val="superscript"/>'
        return "".join(_runs(run, superscript if raised else font) for run, raised in runs(text))
    lines = escape(text, quote=False).replace("\n", f"</w:t><w:br/>{_TEXT}")
    return text and f"<w:r>{font and f'<w:rPr>{font}</w:rPr>'}{_TEXT}{lines}</w:t></w:r>"
