import io
import re
import subprocess
import sys
import zipfile
from dataclasses import replace
from functools import cache

import docx
import lxml.etree
import lxml.html
import pypdf
import pytest
from PIL import Image

from sap.shells.document import Column, Document, Row
from sap.shells.spec.style import Band, Style
from sap.shells.writers import COMBINED, FORMATS, combine, render
from sap.shells.writers.job import Job
from tests.documents import examples
from tests.documents.examples import AWKWARD, STAMP
from tests.documents.readers import ROWS, csv_rows, missing_cells, pdf_pages, squeezed, worksheet
from tests.support import ROOT

TABLES = [
    examples.summary(),
    examples.events(),
    examples.shift(9),
    examples.subgroups(),
    examples.listing(),
    examples.texts(*AWKWARD),
]


@cache
def rendered(document):
    return render(document, Style(), STAMP, FORMATS)


def file(document, format, **style):
    return render(document, Style(**style), STAMP, [format]).files[format]


def combined(format, documents):
    return combine(format, [rendered(document).parts[format] for document in documents], Style(), STAMP)


@pytest.mark.parametrize("document", TABLES, ids=lambda document: document.id)
@pytest.mark.parametrize("format", FORMATS[:-1])
def test_every_format_has_the_cells_of_the_csv(document, format):
    assert missing_cells(rendered(document).files, format) == []
    assert rendered(document).warnings == []


@pytest.mark.parametrize("format", ROWS)
def test_cells_keep_their_rows_and_columns(format):
    document = examples.listing()
    rows = [row for row in ROWS[format](rendered(document).files[format]) if row[3].startswith("2016")]
    assert [[*map(squeezed, row[2:])] for row in rows] == [
        [*map(squeezed, r.cells[2:])] for r in document.rows
    ]


@pytest.mark.parametrize("format", ROWS)
def test_data_stay_text(format):
    rows = ROWS[format](file(examples.texts(*AWKWARD, "日本語 😀", "a\x00\x0c\x0e\tb\r\nc\uffff"), format))
    cells = [row[1] for row in rows if row[0].startswith("S-")]
    assert cells == [*AWKWARD, "日本語 😀", "a<U+0000><U+000C><U+000E> b\nc<U+FFFF>"]


def test_a_span_is_one_cell_across_its_columns_and_the_csv_keeps_them_all():
    files = rendered(examples.subgroups()).files
    assert csv_rows(files["csv"])[2] == ["Mild", "p-value", "0.0123", "", "", "NE"]
    for format in ("rtf", "docx", "html"):
        assert ROWS[format](files[format])[2] == ["p-value", "0.0123", "NE"]
    means, test = (re.findall(r"cellx(\d+)", row) for row in files["rtf"].decode().split(r"\trowd")[2:4])
    assert test == [means[0], *means[3:]]
    assert docx.Document(io.BytesIO(files["docx"])).tables[0].cell(2, 1).grid_span == 3
    assert lxml.html.fromstring(files["html"]).xpath("//td[@colspan=3]/text()") == ["0.0123", "0.4567"]
    sheet = worksheet(files["xlsx"])
    merged = [(each.min_col, each.max_col, each.start_cell.value) for each in sheet.merged_cells.ranges]
    assert sorted(merged) == [(3, 5, 0.0123), (3, 5, 0.4567)]

    text = files["txt"].decode()
    means, test = re.search("^ Mean.*", text, re.M)[0], re.search("^ p-value.*", text, re.M)[0]
    start, stop = re.search("<-+ 0.0123 -+>", test).span()
    assert start < means.index("1.5") < means.index("3.5") < stop < means.index("4.5")

    content = pypdf.PdfReader(io.BytesIO(files["pdf"])).pages[0].get_contents().get_data().decode()
    x = {text: float(left) for left, text in re.findall(r"([\d.]+) \S+ Tm \(([\d.]+)\)Tj", content)}
    rules = [(float(left), float(right)) for left, right in re.findall(r"(\S+) \S+ m (\S+) \S+ l S", content)]
    assert any(0 < left < x["1.5"] < x["0.0123"] < x["3.5"] < right < x["4.5"] for left, right in rules)


def test_each_page_by_value_is_under_its_own_headers_and_the_csv_under_the_tables():
    files = rendered(examples.subgroups()).files
    assert csv_rows(files["csv"])[0][2] == "Cohort 1 N=21"
    texts = [str(read(files[format])) for format, read in ROWS.items()]
    for text in (*texts, files["txt"].decode(), *pdf_pages(files["pdf"])):
        assert re.findall(r"N=\d+|0\.\d{4}", text) == [*["N=12"] * 4, "0.0123", *["N=9"] * 4, "0.4567"]
    # The first headers would otherwise stay in sight above the second value's rows.
    sheet = worksheet(files["xlsx"])
    assert sheet[sheet.freeze_panes].value == "Severity"


def test_a_spreadsheets_text_stands_clear_of_the_number_before_it():
    *_, row = (row for row in worksheet(rendered(examples.listing()).files["xlsx"]).rows if row[4].value)
    assert (row[4].alignment.horizontal, row[5].alignment.indent) == ("right", 1)


def test_the_contents_tell_displays_apart_by_their_subtitles():
    documents = [replace(examples.empty(), subtitles=(line,)) for line in ("(Full Set)", "Per Protocol")]
    names = ["L16.4 Comments (Full Set)", "L16.4 Comments (Per Protocol)"]
    pdf = combined("pdf", documents)
    assert [mark.title for mark in pypdf.PdfReader(io.BytesIO(pdf)).outline[1:]] == names
    assert all(name in pdf_pages(pdf)[0] for name in names)
    assert [row[0] for row in ROWS["docx"](combined("docx", documents))[1:3]] == names
    items = lxml.html.fromstring(combined("html", documents)).iter("li")
    assert [item.text_content() for item in items] == [names[0], "L16.4 Comments Per Protocol"]


def test_the_csv_joins_headers_and_defuses_only_collected_formulas():
    columns = (
        Column(("", "Term^{a}"), key=True),
        Column(("Arm\nN=2", "Mean")),
        Column(("Text",), collected=True),
    )
    rows = [Row(("Age^{b}", "-1.2 (0.34)", text)) for text in ("=1+1", "-1.5", "+ve", "@a", "-", "a\x07^{b}")]
    header, *body = csv_rows(file(Document("T1", "table", "T", columns, tuple(rows)), "csv"))
    assert header == ["Term^a", "Arm N=2 / Mean", "Text"]
    assert body[0][:2] == ["Age^b", "-1.2 (0.34)"]
    assert [row[2] for row in body] == ["'=1+1", "-1.5", "'+ve", "'@a", "'-", "a\x07^{b}"]


def test_an_empty_display_says_so():
    files = rendered(examples.empty()).files
    assert csv_rows(files["csv"]) == [["Subject", "Text"]]
    assert csv_rows(file(examples.empty(), "csv", empty="None", empty_in_csv=True))[1:] == [["None", ""]]
    assert all(any(row[0] == "No data to report" for row in read(files[f])) for f, read in ROWS.items())
    assert "No data to report" in pdf_pages(files["pdf"])[0]


def test_every_page_has_the_titles_headers_footnotes_and_its_number():
    files = rendered(examples.summary()).files
    for pages in (pdf_pages(files["pdf"]), files["txt"].decode().split("\f")):
        for number, page in enumerate(pages, 1):
            for text in (
                "Scores ≥ 2 by Visit",
                "(Safety Population)",
                "N=21",
                "Days 1 to 28.",
                "21DEC26 06:48",
            ):
                assert squeezed(text) in squeezed(page)
            assert f"Page {number} of {len(pages)}" in page


def test_a_sample_is_marked_whatever_the_style():
    for sample in (True, False):
        stamp = replace(STAMP, sample=sample)
        files = render(examples.empty(), Style(header=Band(), footer=Band()), stamp, FORMATS).files
        texts = [files[format].decode() for format in ("rtf", "txt", "html")] + pdf_pages(files["pdf"])
        texts.append(docx.Document(io.BytesIO(files["docx"])).sections[0].header.paragraphs[0].text)
        texts.append(worksheet(files["xlsx"])["A1"].value)
        assert ["Synthetic sample data" in text for text in texts] == [sample] * 6


@pytest.mark.parametrize(("width", "length"), [(132, 50), (80, 40)])
def test_text_pages_have_a_fixed_size(width, length):
    for document in (*TABLES, examples.tall(), examples.figure()):
        pages = file(document, "txt", text_width=width, text_length=length).decode().split("\f")
        assert {page.count("\n") for page in pages} == {length}
        assert max(len(line) for page in pages for line in page.split("\n")) == width


def test_the_docx_has_one_heading_repeating_headers_and_superscripts():
    document = docx.Document(io.BytesIO(rendered(examples.summary()).files["docx"]))
    headings = [paragraph.text for paragraph in document.paragraphs if paragraph.style.name == "Heading 1"]
    assert headings == ["T14.1 Summary of Scores ≥ 2 by Visit"]
    assert len(document.tables) == len(document.element.xpath("//w:tblHeader")) == 3
    assert [(run.text, run.font.superscript) for run in document.tables[0].cell(1, 0).paragraphs[0].runs] == [
        ("Visit 1", None),
        ("a", True),
    ]


def test_the_spreadsheet_has_numbers_text_and_no_formulas():
    columns = (Column(("Subject",), key=True), Column(("Result",), "number"))
    values = ("12.50", "-3", "007", "=A1", "<0.1", "12345678901234567890")
    document = Document("L/1", "listing", "=Title", columns, tuple(Row(("1001", value)) for value in values))
    sheet = worksheet(file(document, "xlsx", title="{title}"))
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A5", "A4:B10")
    assert [cell.value for cell in sheet["B"][4:10]] == [12.5, -3, *values[2:]]
    assert (sheet["A5"].value, sheet["B5"].number_format) == ("1001", "0.00")
    assert {cell.data_type for row in sheet.iter_rows() for cell in row if cell.value} == {"s", "n"}


def test_text_that_the_pdf_cannot_show_is_a_warning():
    result = render(examples.texts("語", "שלום"), Style(), STAMP, ["pdf"])
    assert "語 (U+8A9E)" in result.warnings[0]
    assert "right-to-left" in result.warnings[1]


def test_the_pdf_holds_more_characters_than_one_embedded_font():
    chars = "".join(map(chr, [*range(0x100, 0x250), *range(0x400, 0x460)]))
    assert set(chars) <= set(pdf_pages(file(examples.texts(chars), "pdf"))[0])


def test_a_figure_is_drawn_in_pdf_and_html_and_is_a_300_dpi_picture_in_word():
    files = rendered(examples.figure()).files
    assert not pypdf.PdfReader(io.BytesIO(files["pdf"])).pages[0].images
    assert all(text in pdf_pages(files["pdf"])[0] for text in ("Number at risk", "Log-rank p = 0.0123"))
    assert lxml.html.fromstring(files["html"]).xpath("//svg//text[.='Number at risk']")
    png = zipfile.ZipFile(io.BytesIO(files["docx"])).read("word/media/image0-0.png")
    (shape,) = docx.Document(io.BytesIO(files["docx"])).inline_shapes
    picture = Image.open(io.BytesIO(png))
    assert picture.width / shape.width.inches == pytest.approx(300, abs=0.5)
    assert picture.convert("L").getextrema() == (0, 255)
    assert bytes.fromhex(re.search(r"pichgoal\d+ ([^}]+)", files["rtf"].decode())[1]) == png


def test_all_pdf_has_linked_contents_bookmarks_and_each_displays_own_pages():
    # Enough of them that the contents take two pages.
    documents = [examples.summary(), examples.texts(*AWKWARD), *[examples.empty()] * 38]
    data = combined("pdf", documents)
    reader, pages = pypdf.PdfReader(io.BytesIO(data)), pdf_pages(data)
    assert pages[2:] == [
        page for document in documents for page in pdf_pages(rendered(document).files["pdf"])
    ]
    starts = [2, *range(5, 44)]
    assert [reader.get_destination_page_number(mark) for mark in reader.outline] == [0, *starts]
    links = [link.get_object()["/Dest"][0] for page in reader.pages[:2] for link in page["/Annots"]]
    assert [reader.get_page_number(link.get_object()) for link in links] == starts
    assert "L16.2Comments6" in squeezed(pages[0])


def test_all_docx_has_linked_contents_and_a_section_for_each_display():
    data = combined("docx", [examples.summary(), examples.figure(), examples.figure("line")])
    document = docx.Document(io.BytesIO(data))
    anchors = document.element.xpath("//w:hyperlink/@w:anchor")
    assert list(dict.fromkeys(anchors)) == document.element.xpath("//w:bookmarkStart/@w:name")[1:]
    assert [section.footer.paragraphs[0].text[-4:] for section in document.sections] == ["of 1", "of 3"] + [
        "of 1"
    ] * 2
    assert len(set(document.element.xpath("//a:blip/@r:embed"))) == 2
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        assert all(
            lxml.etree.fromstring(archive.read(n)) is not None for n in archive.namelist() if "png" not in n
        )


def test_html_needs_no_other_file():
    for data in (rendered(examples.events()).files["html"], combined("html", TABLES)):
        assert not re.search(rb"src=|<link|url\(|@import|https?:", data)


@pytest.mark.parametrize("format", COMBINED)
def test_no_displays_combine_to_a_file(format):
    assert combined(format, [])


def python(code):
    return subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True
    ).stdout


def test_another_process_gives_the_same_bytes():
    code = """
from hashlib import sha256
from sap.shells.spec.style import Style
from sap.shells.writers import FORMATS, render
from tests.documents.examples import *
results = [render(d, Style(), STAMP, FORMATS) for d in (events(), texts(*AWKWARD), figure())]
digest = sha256(repr(results).encode()).hexdigest()
"""
    here = {}
    exec(code, here)
    assert python(code + "print(digest)").strip() == here["digest"]


def test_a_plain_table_imports_nothing_heavy():
    code = """
import sys
from sap.shells.writers import render
print("msgspec" in sys.modules)
from sap.shells.spec.style import Style
from tests.documents.examples import STAMP, events
render(events(), Style(), STAMP, ["rtf", "pdf", "docx", "html", "txt", "csv"])
print({"matplotlib", "polars", "openpyxl", "reportlab.pdfbase.ttfonts"} & set(sys.modules))
"""
    assert python(code).split() == ["False", "set()"]


def test_a_figure_does_not_import_pyplot_which_would_look_for_a_screen():
    code = """
import sys
from sap.shells.spec.style import Style
from sap.shells.writers import render
from tests.documents.examples import STAMP, figure
render(figure(), Style(), STAMP, ["rtf", "pdf", "html"])
print("matplotlib" in sys.modules, "matplotlib.pyplot" in sys.modules)
"""
    assert python(code).split() == ["True", "False"]


def test_a_cell_of_rtf_keeps_nothing_of_its_neighbour_s_place_or_rule():
    columns = (Column(("Term",), key=True), *(Column((name,), "number") for name in "ABC"))
    rows = (
        Row(("Outer", "10", "Not done", "30")),
        Row(("Inner", "0.0123", "", "after"), 1, spans=((1, 3),)),
        Row(("Last", "Not done", "20", "30")),
    )
    document = Document("T1", "table", "Title", columns, rows)
    pages = Job(document, Style(), STAMP).layout.pages
    wanted = [cell for row in pages[0].tables[0].rows for cell in row.cells]
    # As in the specification of RTF, a paragraph's properties last until \pard.
    found, state = [], {}
    for word, number in re.findall(r"\\([a-z]+)(-?\d*)", file(document, "rtf").decode()):
        if word == "pard":
            state = {}
        elif word == "cell":
            found.append(dict(state))
        else:
            state["q" if word in ("ql", "qc") else word] = number or word
    assert {(cell.indent is None, cell.ruled) for cell in wanted} == {
        (False, False),
        (True, False),
        (True, True),
    }
    for cell, state in zip(wanted, found[-len(wanted) :], strict=True):
        assert (state["q"] == "qc", "brdrt" in state) == (cell.indent is None, cell.ruled)
        assert {"intbl", "sl", "fs"} <= state.keys() and "b" not in state
        assert cell.ruled or int(state["li"]) == round((cell.indent or 0) * int(state["fs"]) / 100)
