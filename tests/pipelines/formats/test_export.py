import gzip
import json
import math
import random
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

import odmlib
import polars as pl
import pytest
from lxml import etree, html
from polars.testing import assert_frame_equal

from sap.pipelines.errors import InputError
from sap.pipelines.formats import json_writer, xpt_writer
from sap.pipelines.formats.columns import columns
from sap.pipelines.formats.dataset import Dataset, Variable
from sap.pipelines.formats.define import define_xml
from sap.pipelines.formats.define_page import define_html
from sap.pipelines.formats.reading import read
from tests.pipelines.formats import files
from tests.support import shared

CREATED = datetime(2020, 1, 2, 3, 4, 5, 678, UTC)
ADEFF = Dataset(
    "adeff",
    pl.DataFrame(
        {
            "USUBJID": ["A", "A", 'é"\\\n'],
            "PARAMCD": ["EASI", "IGA", "IGA"],
            "AVAL": [-12.25, float("nan"), 0.0],
            "ADT": [date(1959, 12, 31), None, date(2020, 2, 29)],
            "ADY": [-1, None, 3],
            "ANL01FL": ["Y", "", None],
            "DONE": [True, False, None],
            "NONE": None,
        }
    ),
    "Efficacy ≥ 1",
    {
        "USUBJID": Variable("Subject", "DM.USUBJID"),
        "AVAL": Variable("Analysis Value", "Derived", "By parameter."),
        "ADY": Variable("Day in µs", "Derived", "ADT < TRTSDT & so on.\x0b"),
    },
    ("USUBJID", "PARAMCD"),
    {"EASI": Variable("EASI Score", "Derived", "A weighted sum.")},
)
EMPTY = replace(ADEFF, name="adnone", frame=ADEFF.frame.clear())
ROWS = [
    ("A", "EASI", -12.25, date(1959, 12, 31), -1, "Y", 1, None),
    ("A", "IGA", None, None, None, None, 0, None),
    ('é"\\\n', "IGA", 0, date(2020, 2, 29), 3, None, None, None),
]


def to_xpt(dataset):
    return b"".join(xpt_writer.to_xpt(dataset, columns(dataset)))


def to_json(dataset, *arguments):
    return b"".join(json_writer.to_json(dataset, columns(dataset), *arguments))


def test_pyreadstat_reads_back_the_xpt():
    data = to_xpt(ADEFF)
    frame, about = files.by_pyreadstat(data)
    assert frame.rows() == ROWS
    assert (about.table_name, about.file_label) == ("ADEFF", "Efficacy ≥ 1")
    assert about.column_names_to_labels["ADY"] == "Day in µs"
    assert about.original_variable_types["ADT"].rstrip(".") == "DATE9"
    assert data.startswith(b"HEADER RECORD*******LIBRARY ") and len(data) % 80 == 0
    assert files.by_pyreadstat(to_xpt(EMPTY))[0].shape == (0, 8)


def test_the_xpt_s_layout_is_that_of_a_file_from_sas():
    path = shared("cdisc-pilot/adam/adtte.xpt.gz")
    theirs, ours = gzip.decompress(path.read_bytes()), to_xpt(read(path))
    for start in (0, 240, 320, 560, files.records_start(theirs) - 80):
        assert ours[start : start + 80] == theirs[start : start + 80]
    assert_frame_equal(files.by_pyreadstat(ours)[0], files.by_pyreadstat(theirs)[0], check_exact=True)


def test_numbers_go_through_xpt_exactly(tmp_path):
    chance = random.Random(1)
    values = [math.ldexp(chance.uniform(-1, 1), chance.randint(-230, 245)) for _ in range(3000)]
    values += [0.0, 0.1, 1.0, 16.0, 1 / 16, math.nextafter(16, 0), 2.0**53 - 1, 16.0**-65]
    frame = pl.DataFrame({"X": values})
    (tmp_path / "ours.xpt").write_bytes(data := to_xpt(Dataset("a", frame, "", {})))
    assert files.by_pyreadstat(data)[0]["X"].to_list() == values
    assert read(tmp_path / "ours.xpt").frame["X"].to_list() == values
    assert read(files.xpt(tmp_path / "theirs.xpt", frame)).frame["X"].to_list() == values


def test_whatever_does_not_fit_xpt_is_listed():
    frame = pl.DataFrame({"NINECHARS": 1, "1A": 1, "TEXT": ["x" * 200, "é" * 101], "X": [1e76, 1e-80]})
    dataset = Dataset("adverylong", frame, "x" * 41, {"X": Variable("é" * 21), "TEXT": Variable("x" * 40)})
    with pytest.raises(InputError) as caught:
        to_xpt(dataset)
    starts = [": a name", ": the label", ".NINECHARS: a name", ".1A: a name", ".X: the label"]
    starts += [".TEXT has up to 202 bytes in row 2,", ".X is outside XPT's range"]
    for problem, start in zip(caught.value.problems, starts, strict=True):
        assert problem.startswith(f"ADVERYLONG{start}")


def test_what_sas_cannot_hold_is_refused_in_every_format():
    frame = pl.DataFrame({"A": [math.inf], "a": [1], "B": [[1]], "C": [2**53 + 1]})
    for write in (to_xpt, lambda dataset: to_json(dataset, "S", CREATED)):
        with pytest.raises(InputError) as caught:
            write(Dataset("adx", frame, "", {}))
        assert [problem.split()[0] for problem in caught.value.problems] == [
            "ADX.A",
            "ADX.a",
            "ADX.B",
            "ADX.C",
        ]


def test_dataset_json(tmp_path):
    (tmp_path / "adeff.json").write_bytes(data := to_json(ADEFF, "S1", CREATED))
    document = json.loads(data)
    assert document["rows"] == json.loads(json.dumps(ROWS, default=str))
    assert document["datasetJSONCreationDateTime"] == "2020-01-02T03:04:05+00:00"
    assert (document["datasetJSONVersion"], document["name"], document["records"]) == ("1.1.0", "ADEFF", 3)
    kinds = " ".join(column["dataType"] for column in document["columns"])
    assert kinds == "string string double date integer string integer string"
    assert document["columns"][3]["targetDataType"] == "integer"
    assert [column.get("keySequence") for column in document["columns"][:3]] == [1, 2, None]
    assert read(tmp_path / "adeff.json").frame.rows() == ROWS
    assert json.loads(to_json(EMPTY, "S1", CREATED))["rows"] == []


@pytest.fixture(scope="module")
def define():
    adsl = Dataset("adsl", pl.DataFrame({"USUBJID": ["A", "B"], "TRT01PN": [54, 0]}), "", {}, ("USUBJID",))
    return etree.fromstring(define_xml([adsl, ADEFF, EMPTY], "S1", "A <trial>", CREATED))


def find(define, path):
    return define.xpath(path, namespaces={"o": define.nsmap[None], "def": define.nsmap["def"]})


def test_define_xml_is_valid_by_cdisc_s_schema(define):
    schema = etree.XMLSchema(file=Path(odmlib.__file__).parent / "schemas/define/2.1/define2-1-0.xsd")
    schema.assertValid(define)


def test_each_reference_in_define_xml_has_one_definition(define):
    defined = find(define, "//o:MetaDataVersion//@OID")
    used = find(define, "//o:MetaDataVersion//@*[contains(name(), 'OID') and name() != 'OID']")
    assert len(defined) == len(set(defined))
    assert {oid for oid in defined if not oid.startswith(("IG.", "MDV."))} == set(used)
    document = json.loads(to_json(ADEFF, "S1", CREATED))
    oids = find(define, f"//o:ItemGroupDef[@OID='{document['itemGroupOID']}']/o:ItemRef/@ItemOID")
    assert oids == [column["itemOID"] for column in document["columns"]]


@pytest.mark.parametrize(
    ("texts", "kind"),
    [
        (["2020-03-01", None], "date"),
        (["2020-03-01T08:30:00"], "datetime"),
        (["2020-03-01", "2020"], "partialDate"),
        (["2020-03-01", "2020-03-01T08:30"], "partialDatetime"),
        (["2020-03-01", "2020---01"], "incompleteDatetime"),
        (["2020-03-01/2020-03-05"], "intervalDatetime"),
        (["01MAR2020"], "text"),
    ],
)
def test_iso_8601_text_has_the_narrowest_type_that_holds_it(texts, kind):
    dataset = Dataset("adx", pl.DataFrame({"XXDTC": texts}), "", {})
    define = etree.fromstring(define_xml([dataset], "S1", "", CREATED))
    assert find(define, "//o:ItemDef/@DataType") == [kind]


def test_what_is_empty_is_said_to_be(define):
    assert find(define, "//o:ItemGroupDef[@def:HasNoData][@def:CommentOID]/@Name") == ["ADNONE"]
    assert find(define, "//*[@OID='IG.ADEFF']/*[@def:HasNoData]/@ItemOID") == ["IT.ADEFF.NONE"]
    assert find(define, "//def:ValueListDef/@OID") == ["VL.ADEFF.AVAL"]


def test_the_page_shows_markup_in_the_data_as_text():
    tag = '<i a="b">&amp;'
    frame = pl.DataFrame({"PARAMCD": [tag], "PARAM": [tag], "AVALC": [tag], "ARM": [tag]})
    dataset = Dataset("adx", frame, tag, {"ARM": Variable(tag, tag, tag)})
    page = html.fromstring(define_html(define_xml([dataset], tag, tag, CREATED)))
    assert not page.xpath("//i | //@a") and page.findtext(".//h1") == f"{tag}: analysis datasets"


def test_define_xml_has_origins_rules_codes_and_parameters(define):
    def of(oid, path):
        return find(define, f"//*[@OID='{oid}']/{path}")

    assert find(define, "//o:ItemGroupDef/@Name") == ["ADSL", "ADEFF", "ADNONE"]
    assert of("IT.ADEFF.USUBJID", "def:Origin[@Type='Predecessor']//o:TranslatedText/text()") == [
        "DM.USUBJID"
    ]
    assert of("IT.ADEFF.AVAL", "@Length") + of("IT.ADEFF.AVAL", "@SignificantDigits") == ["4", "2"]
    assert of("MT.ADEFF.ADY", "/o:TranslatedText/text()")[0].startswith("ADT < TRTSDT & so on.")
    assert of("CL.ADSL.TRT01PN", "*/@CodedValue") == ["0", "54"]
    assert of("CL.ADEFF.PARAMCD", "/o:TranslatedText/text()") == ["EASI Score", "IGA"]
    assert of("MT.ADEFF.AVAL.EASI", "/o:TranslatedText/text()") == ["A weighted sum."]
    assert of("WC.ADEFF.AVAL.EASI", "/o:CheckValue/text()") == ["EASI"]
