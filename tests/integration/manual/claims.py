"""What the text of a page says that its examples find.

Each function is called in the folder where the page's blocks have just run. It gets the names
that they defined, and all that they printed.
"""

import re
from pathlib import Path

import numpy as np
import pytest

import qlecore as qle
from qleapp.dashboard.lessons.format import read_lessons
from qlecore.moments import pair_error
from tests.integration.manual.pages import examples


def starred(printed):
    return set(re.findall(r"^(site\d) \(A\) +(site\d)?.*? ([-+]).*\*", printed, re.MULTILINE))


def simulated_means(name, **rates):
    population = qle.Population(qle.read_landscape(name).model(**rates), N=100_000, seed=1)
    population.evolve(100)
    return population.means()


def inference(names, printed):
    expected = {("site1", "site2", "+"), ("site3", "site7", "-"), ("site5", "site8", "+")}
    assert starred(printed) == expected
    assert "Warning" not in printed
    truth, inferred = map(qle.read_landscape, ("truth.csv", "inferred.csv"))
    assert names["result"].landscape == inferred
    # Three errors of 0.009 against a norm of 0.117 give ε of about 0.13.
    assert pair_error(inferred.couplings, truth.couplings) < 0.35
    means = (simulated_means(f, mu=0.08, r=0.85, rho=0.6) for f in ("truth.csv", "inferred.csv"))
    # The means carry the noise of 5,000 genomes, 0.014, and a little drift.
    np.testing.assert_allclose(*means, atol=0.06)


def time_series(names, printed):
    fields = {("site1", "", "+"), ("site4", "", "-")}
    assert starred(printed) == fields | {("site1", "site2", "+"), ("site3", "site7", "-")}
    assert "Warning" not in printed
    assert names["result"].landscape == qle.read_landscape("inferred.csv")
    assert "Lines simulate the inferred landscape" in Path("report.html").read_text("utf-8")
    means = (simulated_means(f, mu=0.001, r=0.1, rho=0.6) for f in ("truth.csv", "inferred.csv"))
    # The selected sites go from 0 to about ±0.9, give or take 0.07 for the errors of the fit.
    np.testing.assert_allclose(*(each[[0, 1, 3]] for each in means), atol=0.2)


def file_formats(names, printed):
    *landscapes, of_bases, table = (text.encode() for text in examples("file-formats", "csv"))
    assert len(landscapes) == 3
    assert qle.read_landscape(of_bases).couplings[0, 1, 0, 2] == 0.05
    for landscape in map(qle.read_landscape, landscapes):
        assert landscape.fields.tolist() == [0.01, 0, 0]
        assert landscape.couplings.tolist() == [[0, 0.05, 0], [0.05, 0, -0.02], [0, -0.02, 0]]
    assert qle.read_sequences(table, max_missing=0.5).snapshots[0][1].tolist() == [-1, 0, 1]


def library(names, printed):
    *overlaps, correlation = map(float, printed.split())
    assert overlaps == pytest.approx([0.70] * 3, abs=0.02)
    assert correlation == pytest.approx(0.076, abs=4 / (10_000 * 50) ** 0.5)


def lessons(names, printed):
    Path("lesson.toml").write_text(examples("lessons", "toml")[0], "utf-8")
    assert [step.restart for step in read_lessons(Path())["lesson"].steps] == [True, False]


def refinements(names, printed):
    assert "Do not trust the closure" in printed


CLAIMS = {
    f"{check.__name__.replace('_', '-')}.md": check
    for check in (inference, time_series, file_formats, library, lessons, refinements)
}
