"""A Kaplan-Meier figure of 10,000 subjects, no two of whom have the same time."""

import tempfile
from pathlib import Path

from tests.bench.commands import in_floors, resident, run

SUBJECTS = 10_000
STUDY = """
format = 1
id = "CURVES"
title = "Survival"
arms = ["Active", "Control"]
models.os = { method = "kaplan-meier", formula = "AVAL ~ arm", from = "ADTTE" }

[[figure]]
id = "F1"
title = "Overall Survival"
model = "os"
by = ["arm"]
rows = [{ by = "AVAL" }]
columns = [{ show = { Estimate = "{survival}", "At risk" = "{at_risk}" } }]
plot = { kind = "step", x = "AVAL", y = "survival", censored = true, at_risk = true }
"""


def prepare(folder):
    import numpy as np
    import polars as pl

    (folder / "adam").mkdir()
    settings, _, figure = STUDY.partition("[[figure]]")
    settings, _, model = settings.partition("models.os")
    (folder / "study.toml").write_text(settings)
    (folder / "models.toml").write_text(f"models.os{model}")
    (folder / "figures.toml").write_text(f"[[figure]]{figure}")
    rng = np.random.default_rng(1)
    subjects = pl.DataFrame({"STUDYID": "CURVES", "USUBJID": [f"S{n:05}" for n in range(SUBJECTS)]})
    arms = pl.Series(["Active", "Control"] * (SUBJECTS // 2))
    subjects.with_columns(TRT01P=arms).write_parquet(folder / "adam/adsl.parquet")
    times, censored = pl.Series(rng.exponential(300, SUBJECTS)), pl.Series(rng.random(SUBJECTS) < 0.3)
    adtte = subjects.with_columns(PARAMCD=pl.lit("OS"), AVAL=times, CNSR=censored.cast(float))
    adtte.write_parquet(folder / "adam/adtte.parquet")
    return "--study", folder, "--data", folder / "adam"


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, memory = Path(name), [0]
        arguments, sample = prepare(folder), lambda pid: memory.append(resident(pid))
        label = f"A Kaplan-Meier figure of {SUBJECTS:,} subjects"
        in_floors(label, 10, lambda: run(folder / "out", *arguments, sample=sample), 7)
        print(f"{label}: {max(memory) / 2**30:.2f} GiB in all processes (target 0.5)")


if __name__ == "__main__":
    main()
