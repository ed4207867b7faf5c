"""The text of a first listings.toml: those of ICH E3's appendix 16.2 that the database can fill."""

from collections.abc import Iterator

from sap.pipelines.commands.init.deaths import death_listing
from sap.pipelines.commands.init.entries import SECTIONS, entry, where
from sap.pipelines.commands.init.events import serious
from sap.pipelines.commands.init.study_file import lead
from sap.pipelines.commands.init.survey import Survey

_EVENTS = """Body System=AEBODSYS; Preferred Term=AEDECOD; Reported Term=AETERM; Start=AESTDTC ASTDT;
    End=AEENDTC AENDT; Emergent=TRTEMFL; Severity=AESEV; Grade=AETOXGR; Serious=AESER; Relationship=AEREL;
    Action=AEACN; Outcome=AEOUT"""
_FINDINGS = """Visit=VISIT; Date=--DTC; Time Point=--TPT; Position=--POS; Result=--STRESC --STRESN;
    Unit=--STRESU; Low=--STNRLO; High=--STNRHI; Flag=--NRIND"""


def listings_toml(found: Survey) -> str:
    opening = "# A listing has a row for each record. docs/study-format.md describes every key.\n"
    return "\n".join((opening, *_listings(found)))


def _listings(found: Survey) -> Iterator[str]:
    def listing(number: str, title: str, dataset: str, columns: str, *lines: str) -> Iterator[str]:
        """`columns` has Label=VARIABLES for each, of which it shows the first that the data have, if any."""
        pairs = (pair.strip().split("=") for pair in columns.split(";"))
        shown = [
            f'{{ label = "{label}", show = "{{{name}}}" }}'
            for label, names in pairs
            if (name := found.first(dataset, *names.split()))
        ]
        if shown:
            source = f'from = "{dataset.upper()}"' * (dataset != "adsl")
            yield entry("listing", f"L{number}", title, source, *lines, columns=shown)

    def by_date(dataset: str, *variables: str) -> str:
        names = ", ".join(f'"{name}"' for name in variables if found.has(dataset, name))
        return f"sort = [{names}]" * bool(names)

    if found.has("adsl", "EOSSTT"):
        columns = (
            "First Dose=TRTSDT; Last Dose=TRTEDT; End of Study=EOSDT; "
            "Reason=DCSREAS DSDECOD; As Reported=DSTERM"
        )
        yield from listing(
            "16.2.1", "Discontinued Subjects", "adsl", columns, where("EOSSTT = 'DISCONTINUED'")
        )
    columns = "Date=DVSTDTC; Category=DVDECOD; Deviation=DVTERM"
    yield from listing("16.2.2", "Protocol Deviations", "addv" if found.from_adam else "dv", columns)
    columns = "Randomized=RANDFL; Enrolled=ENRLFL; Safety=SAFFL; Arm as Treated=TRTSEQA TRT01A"
    yield from listing("16.2.3", "Analysis Populations", "adsl", columns)
    columns = "Site=SITEID; Age=AGE; Age Unit=AGEU; Sex=SEX; Race=RACE; Ethnicity=ETHNIC; Country=COUNTRY"
    yield from listing("16.2.4.1", "Demographic Data", "adsl", columns)
    columns = """Medication=CMTRT; Coded Term=CMDECOD; Indication=CMINDC; Dose=CMDOSE; Unit=CMDOSU;
        Route=CMROUTE; Start=CMSTDTC; End=CMENDTC; Prior=PREFL; Concomitant=ONTRTFL"""
    yield from listing("16.2.4.2", "Medications", "adcm", columns, by_date("adcm", "CMSTDTC"))
    columns = """Arm as Treated=TRTSEQA TRT01A; First Dose=TRTSDT;
        Last Dose=TRTEDT; Duration (days)=TRTDURD TRTDUR"""
    yield from listing("16.2.5", "Exposure to Study Drug", "adsl", columns, 'population = "Safety"')

    safety = ('population = "Safety"', lead(found.actual))
    columns = f"Period=APERIOD; Treatment=TRTA; {_EVENTS}" if found.periods else _EVENTS
    yield from listing("16.2.7.1", "Adverse Events", "adae", columns, *safety, by_date("adae", "ASTDT"))
    if condition := serious(found):
        yield entry("listing", "L16.2.7.2", "Serious Adverse Events", 'like = "L16.2.7.1"', where(condition))
    yield from death_listing(found)
    for number, (domain, (_, what)) in enumerate(SECTIONS.items(), 8):
        code = domain.upper()
        columns = f"Test=--TEST; {_FINDINGS}".replace("--", code)
        order = by_date(domain, f"{code}TEST", f"{code}DTC")
        yield from listing(f"16.2.{number}", what, domain, columns, *safety, order)
