"""Reads each format back, with readers that share no code with the writers."""

import csv
import io
import re

import docx
import lxml.html
import openpyxl
import pypdf
from docx.oxml.ns import qn

RTF_TOKEN = re.compile(r"\\([a-z]+)(-?\d+)? ?|\\(.)|([^\\{}\n]+)|[{}\n]")
MARK = re.compile(r"\^(?!\{)")


def csv_rows(data):
    return list(csv.reader(io.StringIO(data.decode(), newline="")))


def rtf_rows(data):
    """The rows of every table, headers too."""
    rows, row, text, depth, skip = [], [], "", 0, 0
    for match in RTF_TOKEN.finditer(data.decode("ascii")):
        word, number, symbol, plain = match.groups()
        depth += {"{": 1, "}": -1}.get(match[0], 0)
        if word == "pard":
            text = ""
        elif word == "u":
            text, skip = text + chr(int(number) % 65536), 1
        elif word == "line":
            text += "\n"
        elif word == "cell":
            row.append(text.encode("utf-16", "surrogatepass").decode("utf-16"))
            text = ""
        elif word == "row":
            rows.append(row)
            row = []
        elif symbol or plain:
            text, skip = text + (symbol or plain)[skip:], 0
    assert depth == 0
    return rows


def docx_rows(data):
    body = docx.Document(io.BytesIO(data)).element.body
    return [[paragraph.text for paragraph in row.iter(qn("w:p"))] for row in body.iter(qn("w:tr"))]


def html_rows(data):
    return [[cell.text_content() for cell in row] for row in lxml.html.fromstring(data).iter("tr")]


def worksheet(data):
    return openpyxl.load_workbook(io.BytesIO(data)).active


def xlsx_rows(data):
    """Each cell as a spreadsheet shows it."""

    def shown(cell):
        if isinstance(cell.value, int | float):
            return f"{cell.value:.{len(cell.number_format.partition('.')[2])}f}"
        return cell.value or ""

    return [[shown(cell) for cell in row] for row in worksheet(data).iter_rows()]


def pdf_pages(data):
    return [page.extract_text() for page in pypdf.PdfReader(io.BytesIO(data), strict=True).pages]


ROWS = {"rtf": rtf_rows, "docx": docx_rows, "html": html_rows, "xlsx": xlsx_rows}


def squeezed(text):
    return "".join(text.split())


def missing_cells(files, format):
    """The cells of the CSV that the file in another format lacks."""
    _, *rows = csv_rows(files["csv"])
    cells = {re.sub(r"^'(?=[-=+@])", "", cell) for row in rows for cell in row}
    if format == "txt":
        # The lines of a wrapped cell are not next to each other, so look for its words.
        text = files[format].decode().replace("^", "")
        words = {word for cell in cells for word in re.split(r"[-/_,;\s]", cell.replace("^", ""))}
        return sorted(word for word in words if word not in text)
    if format == "pdf":
        found = pdf_pages(files[format])
    else:
        found = [cell for row in ROWS[format](files[format]) for cell in row]
        # A page-by value is printed above the table.
        found.append(_outside_tables(files[format], format))
    text = "\n".join(set(map(squeezed, found)))
    # The CSV has `^a` where other formats raise the a.
    return sorted(
        cell for cell in cells if squeezed(cell) not in text and squeezed(MARK.sub("", cell)) not in text
    )


def _outside_tables(data, format):
    if format == "docx":
        return " ".join(paragraph.text for paragraph in docx.Document(io.BytesIO(data)).paragraphs)
    if format == "html":
        return " ".join(heading.text_content() for heading in lxml.html.fromstring(data).iter("h2"))
    if format == "rtf":
        paragraphs = re.sub(rb"\\par\b", rb"\\cell\\row", re.sub(rb"\\trowd.*", b"", data))
        return " ".join(cell for row in rtf_rows(paragraphs) for cell in row)
    return ""
