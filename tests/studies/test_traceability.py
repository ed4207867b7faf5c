import csv
import re

import pytest

from sap.pipelines.commands.review.explain import FinishedTable, explain
from sap.pipelines.commands.review.finished import FinishedRun, is_table
from sap.pipelines.commands.review.lineage import lineage
from tests.support import STUDIES


def test_a_score_leads_back_to_all_of_its_items(built):
    run = FinishedRun(built("DSXS1502a"))
    cell = explain(FinishedTable(run, "T16.1.9.8"), ["3 / Mean"], ["Cohort 1"])
    trail = lineage(run, cell, cell.subjects[0])
    items = [record for found in trail.sdtm if found.domain == "QS" for record in found.records]
    # Four signs and the area, in each of four regions.
    assert len({item["QSTESTCD"] for item in items}) == len(items) == 20
    assert {(item["QSCAT"], item["VISITNUM"]) for item in items} == {("EASI", 3)}


@pytest.mark.parametrize("study", STUDIES)
def test_every_printed_count_is_that_many_subjects_or_events(built, study):
    run, walked = FinishedRun(built(study)), 0
    for name in (name for name in run.displays if is_table(run.results(name))):
        table = FinishedTable(run, name)
        with (run.out / f"tlf/{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            printed = [row[-len(table.columns) :] for row in csv.reader(file)][1:]
        for row, column in table.printed:
            cell = explain(table, [str(row)], [str(column)])
            where = (name, cell.row_label, cell.column_label, cell.text)
            assert cell.text.split() == printed[row - 1][column - 1].split(), where
            numbers = re.findall(r"(?<![\d.])\d+(?![\d.])", cell.text)
            counts = [each for each in cell.statistics if each.counts]
            for count in counts:
                size = len(count.subjects if count.counts == "subjects" else count.records)
                assert len(set(count.subjects)) == len(count.subjects), where
                # A zero may be printed as a dash.
                assert size == count.value and (str(size) in numbers or not size), where
                walked += 1
            if len(counts) == 1:
                assert len(cell.subjects if counts[0].counts == "subjects" else cell.records) == size, where
            assert counts or not re.match(r"\d+ \( ?[\d.]+%\)|\d+/\d+", cell.text), where
    assert walked > 50
