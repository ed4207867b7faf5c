"""Writes Define-XML 2.1, the description of the analysis datasets."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import polars as pl

from sap.pipelines.formats import standard
from sap.pipelines.formats.columns import VERSION_OID, Exported, columns, is_whole, stamp
from sap.pipelines.formats.dataset import Dataset, Variable
from sap.pipelines.formats.records import as_text
from sap.pipelines.formats.xpt_writer import SAS_NAME, misfits

# The schema fixes the order of these.
_SECTIONS = (
    *("def:Standards", "def:ValueListDef", "def:WhereClauseDef"),
    *("ItemGroupDef", "ItemDef", "CodeList", "MethodDef", "def:CommentDef"),
)
_CODED = re.compile(r"(ACT)?ARM|TRT(\d\d)?[PA]N?|AVISITN?|\w+(GR|CAT?)\d+N?|\w+DTF|SHIFT\d|ASEV|AREL|E..STT")
_MOST_CODES = 50
# The variables that ADaMIG 1.3 and OCCDS require, by class.
_REQUIRED = {
    "SUBJECT LEVEL ANALYSIS DATASET": r"STUDYID|U?SUBJID|SITEID|AGEU?|SEX|RACE|ARM|TRT\d\dP",
    "BASIC DATA STRUCTURE": r"STUDYID|USUBJID|PARAM(CD)?",
    "OCCURRENCE DATA STRUCTURE": r"STUDYID|USUBJID|[A-Z]{2}(TERM|TRT)|AE(SEQ|DECOD|BODSYS|SER)",
    "ADAM OTHER": r"STUDYID|USUBJID",
}
_DAY = r"\d{4}-\d\d-\d\d"
_CLOCK = r"T\d\d:\d\d:\d\d([.,]\d+)?"
_ZONE = r"(Z|[+-]\d\d(:?\d\d)?)?"
# Define-XML's types for ISO 8601 text, the narrowest first.
_MOMENTS = {
    "date": _DAY,
    "datetime": _DAY + _CLOCK + _ZONE,
    "partialDate": r"\d{4}(-\d\d){0,2}",
    "partialDatetime": rf"\d{{4}}(-\d\d){{0,2}}|{_DAY}({_CLOCK}|T\d\d(:\d\d)?){_ZONE}",
    "incompleteDatetime": r"[^/]+",
    "intervalDatetime": r".+",
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def define_xml(datasets: Iterable[Dataset], study_id: str, title: str, created: datetime) -> bytes:
    """Describes the datasets in the order in which they come."""
    root = Element(
        "ODM",
        {
            "xmlns": "http://www.cdisc.org/ns/odm/v1.3",
            "xmlns:def": "http://www.cdisc.org/ns/def/v2.1",
            "xmlns:xlink": "http://www.w3.org/1999/xlink",
            "ODMVersion": "1.3.2",
            "FileType": "Snapshot",
            "FileOID": f"{study_id}.DEFINE",
            "CreationDateTime": stamp(created),
            "SourceSystem": "sap",
            "def:Context": "Other",
        },
    )
    study = _add(root, "Study", OID=study_id)
    names = _add(study, "GlobalVariables")
    for tag, text in (("StudyName", study_id), ("StudyDescription", title), ("ProtocolName", study_id)):
        _add(names, tag).text = text
    version = _add(
        study, "MetaDataVersion", OID=VERSION_OID, Name=f"{study_id} ADaM", def_DefineVersion="2.1.0"
    )
    standards = _add(version, "def:Standards")
    _add(standards, "def:Standard", OID="STD.ADAMIG", Name="ADaMIG", Type="IG", Version="1.3", Status="Final")
    for dataset in datasets:
        _item_group(version, dataset)
        del dataset  # Before the next is read.
    version[:] = sorted(version, key=lambda element: _SECTIONS.index(element.tag))
    indent(root)
    text = _NOT_XML.sub("\ufffd", tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.encode()


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    """`def_Name` stands for `def:Name`, and an attribute that is None is left out."""
    given = {name.replace("_", ":"): str(value) for name, value in attributes.items() if value is not None}
    return SubElement(parent, tag, given)


def _describe(parent: Element, text: str, tag: str = "Description") -> None:
    _add(_add(parent, tag), "TranslatedText", xml_lang="en").text = text


def _comment(version: Element, subject: str, text: str) -> str | None:
    """The OID of a new comment, if there is anything to say."""
    if not text:
        return None
    _describe(_add(version, "def:CommentDef", OID=f"COM.{subject}"), text)
    return f"COM.{subject}"


def _sas_name(name: str) -> str | None:
    return name if SAS_NAME.fullmatch(name) else None


def _item_group(version: Element, dataset: Dataset) -> None:
    name = dataset.name.upper()
    variables = {variable.name: variable for variable in columns(dataset)}
    group = _add(
        version,
        "ItemGroupDef",
        OID=f"IG.{name}",
        Name=name,
        SASDatasetName=_sas_name(name),
        Repeating="No" if name == "ADSL" or dataset.keys == ("USUBJID",) else "Yes",
        IsReferenceData="No",
        Purpose="Analysis",
        def_Structure=f"One record per {', '.join(dataset.keys)}" if dataset.keys else "No key is declared",
        def_StandardOID="STD.ADAMIG",
        def_ArchiveLocationID=f"LF.{name}",
        def_HasNoData="Yes" if dataset.frame.is_empty() else None,
        def_CommentOID=_comment(version, name, "It has no records." if dataset.frame.is_empty() else ""),
    )
    _describe(group, dataset.label or name)
    parameters, kind = _parameters(dataset, variables), _class(name, list(variables))
    for variable in variables.values():
        decodes = parameters if variable.name == "PARAMCD" else {}
        item = _item(version, group, variable, decodes, bool(re.fullmatch(_REQUIRED[kind], variable.name)))
        if variable.name in ("AVAL", "AVALC") and parameters:
            _value_list(version, item, variable, variables["PARAMCD"], parameters)
    _add(group, "def:Class", Name=kind)
    file = f"{name.lower()}.{'json' if any(misfits(dataset, list(variables.values()))) else 'xpt'}"
    _add(_add(group, "def:leaf", ID=f"LF.{name}", xlink_href=file), "def:title").text = file


def _class(name: str, variables: list[str]) -> str:
    if name == "ADSL":
        return "SUBJECT LEVEL ANALYSIS DATASET"
    if "PARAMCD" in variables:
        return "BASIC DATA STRUCTURE"
    occurrences = any(variable[2:] in ("TERM", "TRT") for variable in variables)
    return "OCCURRENCE DATA STRUCTURE" if occurrences else "ADAM OTHER"


def _parameters(dataset: Dataset, variables: dict[str, Exported]) -> dict[str, Variable]:
    """Those that are declared, and any others in the records."""
    if "PARAMCD" not in variables:
        return {}
    codes = as_text(variables["PARAMCD"].values)
    labels = as_text(variables["PARAM"].values) if "PARAM" in variables else codes
    pairs = pl.DataFrame({"code": codes, "label": labels}).unique().drop_nulls("code").group_by("code").min()
    found = {code: Variable(label or code) for code, label in pairs.iter_rows()}
    return dict(sorted((found | dataset.parameters).items()))


def _item(
    version: Element, owner: Element, variable: Exported, decodes: dict[str, Variable], required: bool = False
) -> Element:
    """A variable's definition, with its method, its code list and its owner's reference to it."""
    about, values, suffix = variable.about, variable.values, variable.oid.removeprefix("IT.")
    derived = about.origin == "Derived" or (bool(about.rule) and not about.origin)
    method = f"MT.{suffix}" if about.rule else None
    _add(
        owner,
        "ItemRef",
        ItemOID=variable.oid,
        OrderNumber=len(owner.findall("ItemRef")) + 1,
        Mandatory="Yes" if required or (variable.key and not values.has_nulls()) else "No",
        KeySequence=variable.key,
        MethodOID=method,
        def_HasNoData=None if values.count() else "Yes",
    )
    if method:
        _describe(_add(version, "MethodDef", OID=method, Name=suffix, Type="Computation"), about.rule)

    kind, length, decimals = (moment, None, None) if (moment := _moment(variable)) else _type(variable)
    item = _add(
        version,
        "ItemDef",
        OID=variable.oid,
        Name=variable.name,
        SASFieldName=_sas_name(variable.name),
        DataType=kind,
        Length=length,
        SignificantDigits=decimals,
        def_DisplayFormat=variable.display_format,
        def_CommentOID=_comment(version, suffix, _remarks(variable, required)),
    )
    _describe(item, about.label or variable.name)
    if codes := list(decodes) or _codes(variable):
        _add(item, "CodeListRef", CodeListOID=f"CL.{suffix}")
        code_list = _add(version, "CodeList", OID=f"CL.{suffix}", Name=suffix, DataType=kind)
        for code in codes:
            entry = _add(code_list, "CodeListItem" if decodes else "EnumeratedItem", CodedValue=code)
            if decodes:
                _describe(entry, decodes[code].label, "Decode")
    if derived:
        _add(item, "def:Origin", Type="Derived", Source="Sponsor")
    elif about.origin:
        _describe(_add(item, "def:Origin", Type="Predecessor"), about.origin)
    else:
        _add(item, "def:Origin", Type="Collected")
    return item


def _remarks(variable: Exported, required: bool) -> str:
    values = variable.values
    if not values.count():
        return "No record has a value."
    remarks = [] if variable.is_ascii else ["It has characters outside ASCII, in UTF-8."]
    if required and values.has_nulls():
        remarks.append(f"ADaM requires the variable. It is empty in {values.null_count()} of the records.")
    return " ".join(remarks)


def _moment(variable: Exported) -> str | None:
    """The type of a --DTC variable, unless it holds something else than ISO 8601."""
    if not variable.name.endswith("DTC") or variable.values.dtype != pl.String:
        return None
    texts = variable.distinct
    for kind, pattern in _MOMENTS.items():
        if texts.str.contains(f"^({pattern})$").all():
            # The last two patterns fit any text.
            loose = kind in ("incompleteDatetime", "intervalDatetime")
            return None if loose and len(standard.impossible_dates(texts)) else kind
    return None


def _type(variable: Exported) -> tuple[str, int, int | None]:
    """The data type, the length, and the digits after the decimal point."""
    values = variable.values
    if values.dtype == pl.String:
        return "text", variable.width, None
    if values.dtype == pl.Date or is_whole(values):
        return "integer", 8, None
    sizes = variable.distinct.abs()
    whole = len(f"{sizes.sort()[-1]:.0f}")
    most = max(1, 15 - whole)  # A double is sure of 15 digits.
    decimals = next((count for count in range(1, most) if (sizes.round(count) == sizes).all()), most)
    return "float", whole + decimals, decimals


def _codes(variable: Exported) -> list[str]:
    if not (standard.is_term(variable.name) or _CODED.fullmatch(variable.name)):
        return []
    codes = variable.distinct.sort()
    return as_text(codes).to_list() if len(codes) <= _MOST_CODES and codes.dtype != pl.Date else []


def _value_list(
    version: Element, item: Element, variable: Exported, codes: Exported, parameters: dict[str, Variable]
) -> None:
    """What the variable holds for each parameter that has a value."""
    by_code = pl.DataFrame({"code": as_text(codes.values), "value": variable.values}).drop_nulls()
    held = {code: part["value"] for (code,), part in by_code.partition_by("code", as_dict=True).items()}
    if not held:
        return
    oid = variable.oid.replace("IT.", "VL.", 1)
    _add(item, "def:ValueListRef", ValueListOID=oid)
    values = _add(version, "def:ValueListDef", OID=oid)
    for code, parameter in parameters.items():
        if code not in held:
            continue
        about = (
            parameter
            if parameter.origin or parameter.rule
            else replace(variable.about, label=parameter.label)
        )
        if variable.name == "AVALC" and parameter.text_rule:
            about = replace(about, rule=parameter.text_rule)
        own = _item(
            version,
            values,
            replace(variable, oid=f"{variable.oid}.{code}", about=about, values=held[code], key=None),
            {},
        )
        # Whole numbers have a length of 8, which a variable of short decimals has not.
        own.set("Length", min(own.attrib["Length"], item.attrib["Length"], key=int))
        clause = f"{variable.oid.replace('IT.', 'WC.', 1)}.{code}"
        _add(values[-1], "def:WhereClauseRef", WhereClauseOID=clause)
        where = _add(version, "def:WhereClauseDef", OID=clause)
        check = _add(where, "RangeCheck", Comparator="EQ", SoftHard="Soft", def_ItemOID=codes.oid)
        _add(check, "CheckValue").text = code
