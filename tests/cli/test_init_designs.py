"""Designs with periods, through `sap init` and `sap run` unedited."""

import re
from datetime import date, timedelta

import pytest

from sap.derivations import datasets
from sap.pipelines.commands.init.start import start
from sap.pipelines.runner.request import Request
from sap.pipelines.runner.run import run
from tests.cli.test_init_subjects import AE, CM, DAYS, PARALLEL, crossover, database, edit, made, ran


def day(n):
    return date(2022, 3, 1) + timedelta(n - 1)


def trial(folder, columns, arms, each=2, **domains):
    """`arms` has the records of EX, as (values, first day, last day), that each of an arm's subjects has."""
    subjects = {f"{place}{n}": arm for place, arm in zip("ABCD", arms, strict=False) for n in range(each)}
    own = domains.pop("own", {})
    ex = (
        f"{name},{values},{day(first)},{day(last)}"
        for name, arm in subjects.items()
        for values, first, last in own.get(name, arms[arm])
    )
    dm = "\n".join(["ARM", *map(",".join, subjects.items())])
    return database(folder, dm=dm, ex="\n".join([f"{columns},--STDTC,--ENDTC", *ex]), **domains)


def sequences(names, treatments, days=1):
    return {
        name: [(treatments[each].format(n + 1), 1 + 14 * n, days + 14 * n) for n, each in enumerate(name)]
        for name in names.split()
    }


def test_washouts_part_the_periods_of_one_epoch_though_a_subject_missed_one(tmp_path):
    arms = sequences("PLH LHP HPL", {"P": "PLACEBO,0", "L": "X,10", "H": "X,50"}, days=5)
    own = {"A0": arms["PLH"][::2], "A1": arms["PLH"][:2]}
    result = made(trial(tmp_path, "--TRT,--DOSE", arms, 3, own=own), tmp_path, DAYS)
    assert result.arms(DAYS) == ["PLACEBO (N=9)", "X 10 (N=8)", "X 50 (N=8)"]
    assert result.row(DAYS, "Mean") == [5, 5, 5]
    assert result.of("adsl", "TRT02A", "TRT03A")[:2] == ["None X 50", "X 10 None"]
    assert re.search(r"was missed.*: A0\.$", result.warnings)


@pytest.mark.parametrize("names", ["TRR RTR RRT", "TTRR RRTT"])
def test_a_treatment_that_is_repeated_after_a_washout_has_two_periods(tmp_path, names):
    result = made(trial(tmp_path, "--TRT", sequences(names, {"T": "TEST", "R": "REF"})), tmp_path, DAYS)
    assert result.row(DAYS, "Mean") == [names[:4].count("R"), names[:4].count("T")] and not result.warnings


def test_weekly_doses_and_an_interruption_make_no_periods(tmp_path):
    arms = {
        f"{first} first": [
            (drug, n, n) for drug, at in ((first, 1), (then, 43)) for n in (at, at + 7, at + 14)
        ]
        for first, then in ("XY", "YX")
    }
    own = {"A0": [("X", 1, 1), ("X", 22, 22), *arms["X first"][3:]]}
    result = made(trial(tmp_path, "--TRT", arms, 3, own=own), tmp_path, DAYS)
    assert result.of("adex", "APERIOD")[:5] == [*"11222"] and not result.warnings


@pytest.mark.parametrize(
    ("variable", "values", "names", "epoch"),
    [
        ("--DOSFRM", "CAPSULE TABLET", "CAPSULE TABLET", "TREATMENT {}"),
        ("--ROUTE", "NASAL ORAL", "NASAL ORAL", "TREATMENT"),
        ("--FAST", "Y N", "FASTED FED", "PERIOD {}"),
        ("--DOSFRQ", "BID QD", "BID QD", "TREATMENT"),
    ],
)
def test_one_drug_at_one_dose_crosses_over_by_what_else_differs(tmp_path, variable, values, names, epoch):
    arms = sequences(
        "RT TR", {key: f"X,5,{epoch},{each}" for key, each in zip("RT", values.split(), strict=True)}
    )
    data = trial(tmp_path, f"--TRT,--DOSE,EPOCH,{variable}", arms, ae=f"--STDTC\nA0,{day(16)}\nB0,{day(2)}")
    result = made(data, tmp_path, AE)
    assert result.arms(AE)[:2] == [f"X, {name} (N=4)" for name in names.split()]
    assert result.row(AE, "Any") == [0, 2, 2] and not result.warnings


def test_treatments_that_cross_only_by_dose_and_food_together(tmp_path):
    arms = sequences("ABC ACB", {"A": "X,5,Y", "B": "X,10,Y", "C": "X,10,N"})
    result = made(trial(tmp_path, "--TRT,--DOSE,--FAST", arms), tmp_path, DAYS)
    assert result.arms(DAYS) == ["X 5, FASTED (N=4)", "X 10, FASTED (N=4)", "X 10, FED (N=4)"]


@pytest.mark.parametrize("epochs", [("TREATMENT", "TREATMENT"), ("PERIOD 1", "PERIOD 2")])
def test_a_placebo_in_the_washout_adds_no_days(tmp_path, epochs):
    arms = {
        arm: [(f"{arm[0]},{epochs[0]}", 1, 5), ("PLACEBO,WASHOUT", 6, 14), (f"{arm[1]},{epochs[1]}", 15, 19)]
        for arm in ("XY", "YX")
    }
    assert made(trial(tmp_path, "--TRT,EPOCH", arms), tmp_path, DAYS).row(DAYS, "Mean") == [5, 5]


def test_a_single_sequence_of_fasted_and_fed_has_periods(tmp_path):
    arms = sequences("AB", {"A": "X,PERIOD 1,Y", "B": "X,PERIOD 2,N"})
    result = made(trial(tmp_path, "--TRT,EPOCH,--FAST", arms), tmp_path, DAYS)
    assert result.arms(DAYS) == ["X, FASTED (N=2)", "X, FED (N=2)"]


def test_parallel_arms_that_change_route_and_dose_by_epoch_stay_as_they_are(tmp_path):
    steps = [("400,INTRAVENOUS,TREATMENT 1", 1, 1), ("200,SUBCUTANEOUS,TREATMENT 2", 22, 22)]
    arms = {arm: [(f"{arm},{values}", *days) for values, *days in steps] for arm in ("Alpha", "Beta")}
    result = made(trial(tmp_path, "--TRT,--DOSE,--ROUTE,EPOCH", arms), tmp_path, DAYS)
    assert result.arms(DAYS) == ["Alpha (N=2)", "Beta (N=2)", "Total (N=4)"] and not result.warnings


def test_sequences_that_ex_does_not_explain_are_told_of_until_the_plan_names_them(tmp_path):
    data = trial(tmp_path, "--TRT", sequences("RT TR", {"R": "X", "T": "X"}), ae=f"--STDTC\nA0,{day(16)}")
    assert any("named as sequences" in line for line in start(tmp_path / "study", data, None)[1])
    assert "named as sequences" in ran(tmp_path / "study", AE).warnings
    plan = '{ by = "EXSTDTC", washout = 7, planned = { RT = ["Ref", "Test"], TR = ["Test", "Ref"] } }'
    edit(tmp_path, r"^\[settings\]", f"[settings]\ntreatment_periods = {plan}")
    edit(tmp_path, 'arm = "TRT01A"', 'arm = "TRTSEQA"')
    result = ran(tmp_path / "study", "L16.2.7.1")
    assert result.of("adae", "APERIOD", "TRTA") == ["2 Test"] and "sequences" not in result.warnings


@pytest.mark.parametrize(("titration", "weights"), [(7, False), (21, False), (7, True)])
def test_the_randomized_arms_stay_apart_before_an_extension(tmp_path, titration, weights):
    def doses(drug, first, then):
        blinded = [(f"{drug},{first},BLINDED", 1, titration), (f"{drug},{then},BLINDED", titration + 1, 28)]
        return [*blinded, ("X,20,OPEN LABEL", 29, 84)]

    arms = {"Placebo": doses("PLACEBO", 0, 0), "X 10": doses("X", 10, 10), "X 20": doses("X", 10, 20)}
    own = {"C0": arms["X 20"][:1]}
    if weights:
        own = {
            f"{arm}{n}": doses("X", base + n, base + n)
            for arm, base in (("B", 70), ("C", 140))
            for n in range(3)
        }
    result = made(trial(tmp_path, "--TRT,--DOSE,EPOCH", arms, 3, own=own), tmp_path, DAYS)
    assert result.of("adsl", "TRT01A") == [arm for arm in arms for _ in range(3)] and not result.warnings


def test_an_epoch_decides_the_period_only_where_the_date_does_not(tmp_path):
    later = ("DRUG,OPEN LABEL", 20, 60)
    arms = {arm: [(f"{arm},BLINDED", 1, 19), later] for arm in ("Placebo", "Drug")}
    events = [(day(20), "BLINDED"), (day(20), ""), (day(21), "BLINDED"), (day(19), "OPEN LABEL")]
    events += [("2022-03", "OPEN LABEL"), ("2022-03", "BLINDED")]
    ae = "\n".join(["--STDTC,EPOCH", *(f"A0,{start},{epoch}" for start, epoch in events)])
    cm = f"--TRT,--STDTC,--ENDTC\nA0,Z,2021,\nA0,Z,{day(30)},\nA0,Z,2021,2021-06"
    result = made(trial(tmp_path, "--TRT,EPOCH", arms, ae=ae, cm=cm), tmp_path, AE, CM)
    assert result.of("adae", "APERIOD") == [*"122121"] and not result.warnings
    assert result.adam("adae")["ASTDT"][4] == day(20)
    assert result.of("adcm", "APERIOD", "TRTA") == ["1 Placebo", "2 Drug", "None None"]
    assert result.arms(CM) == ["Placebo (N=2)", "Drug (N=2)", "Total (N=4)"]


def test_adam_whose_treatment_changes_without_a_second_period_warns(tmp_path):
    adsl = PARALLEL.replace("ARM", "TRT01A")
    result = made(database(tmp_path, adsl=adsl, adae="TRTA\nA,Drug\nB,Placebo\nC,Drug"), tmp_path, AE)
    assert re.search(r"TRTA changes.*: A\.$", result.warnings)


def test_a_model_of_separate_arms_refuses_a_population_by_record(tmp_path):
    start(tmp_path / "study", crossover(tmp_path), None)
    (tmp_path / "study/models.toml").write_text(
        '[models.m]\nmethod = "ancova"\nfrom = "ADVS"\npopulation = "Safety"\nformula = "AVAL ~ arm"\n'
    )
    (tmp_path / "study/tables.toml").write_text(
        '[[table]]\nid = "T"\ntitle = "T"\nrows = [{ label = "Mean", model = "m", show = "{lsmean}" }]'
    )
    request = Request(str(tmp_path / "study"), out=tmp_path / "out", only=("T",), formats=("csv",), jobs=1)
    report = run(request, lambda report, plan: lambda stage, end: None)
    assert report.exit_code and "Safety has a record_arm" in str((report.problems, report.failed))


def test_an_adex_that_cannot_be_derived_does_not_take_ex_from_adsl(tmp_path, monkeypatch):
    def refusing(derivation, inputs, study, derive=datasets.run):
        if derivation.function.__name__ == "adex":
            raise datasets.DataError("EXSEQ is at fault.")
        return derive(derivation, inputs, study)

    monkeypatch.setattr(datasets, "run", refusing)
    data = trial(tmp_path, "--TRT", sequences("TR RT", {"T": "TEST", "R": "REF"}))
    _, assumed = start(tmp_path / "study", data, None)
    assert "ADEX is left out, as it cannot be used. EXSEQ is at fault." in assumed
    assert "standard.adsl(dm, None, ex," in (tmp_path / "study/derive.py").read_text()
