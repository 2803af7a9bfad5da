"""All that `qle infer` prints and writes for each method, on small seeded inputs.

`python -m tests.integration.cli.recording` writes it to `recorded/`. Do that only for a change of
output that is meant, and read the difference before committing it.
"""

import contextlib
import re
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.counts import Design, lines
from tests.integration.cli.running import run

RECORDED = Path(__file__).with_name("recorded")
_RATES = "--mu 0.05 --r 0.85 --rho 0.6"
_LANDSCAPE = "--landscape random --L 5 --coupling-sd 0.05 --field-sd 0.02 --seed 1"
_ALL_FILES = "--output landscape.csv --pairs pairs.csv --sites sites.csv"
CASES = {
    "closure": f"sample.fasta {_RATES} --resamples 10 {_ALL_FILES}",
    "first-order": f"sample.fasta {_RATES} --method first-order --N 2000 --resamples 10 --circular",
    "kns": f"sample.fasta {_RATES} --method kns --resamples 10 --top 3",
    "clonal": f"clones.csv {_RATES} --resamples 10 --pairs pairs.csv",
    "series": f"series.fasta {_RATES} {_ALL_FILES}",
    "series-fields": f"series.fasta {_RATES} --fields-only --gamma 2",
    "mpl": "series.fasta --method mpl --mu 0.05 --sites sites.csv",
    "counts": "pools.sync --N 1000 --sites sites.csv",
    "counts-unknown-size": "pools.sync --mu 1e-4 --top 2",
    "alignment": "four.fasta --all-alleles --pairs pairs.csv",
    "alignment-rates": f"four.fasta --all-alleles --method kns {_RATES} --identity none --top 2",
}


def write_inputs():
    simulate = f"simulate {_LANDSCAPE} {_RATES} --N 2000 --sample 400"
    run(f"{simulate} --generations 200 --export-genomes sample.fasta")
    run(f"{simulate} --generations 40 --export-series series.fasta --sample-every 10")
    run(f"{simulate} --alleles 4 --generations 200 --export-genomes four.fasta")
    rng = np.random.default_rng(1)
    clones = np.tile(rng.integers(0, 2, (5, 8)), (30, 1))
    np.savetxt("clones.csv", clones, fmt="%d", delimiter=",")
    pools = Design(2, 3, 10, 100, 1000).simulate(np.array([0, 0.05, 0, 0]), rng)
    Path("pools.sync").write_text("\n".join(lines(pools, "sync")) + "\n")


def outputs(case):
    """Return the outputs of one case as one text. The inputs are in the present folder."""
    line = f"infer {CASES[case]} --report report.html --overwrite"
    as_json, printed = run(f"{line} --json"), run(line)
    parts = {"stdout": printed.stdout, "stderr": printed.stderr, "json": as_json.stdout}
    for name in re.findall(r"--(?:output|pairs|sites) (\S+)", line):
        parts[name] = Path(name).read_text("utf-8-sig")
    parts["report"] = _words_of(Path("report.html").read_text("utf-8"))
    return "".join(f"==> {name}\n{text.strip()}\n" for name, text in parts.items())


def _words_of(page):
    body = page.partition("<body>")[2].partition("</main>")[0]
    words = re.sub(r"<[^>]*>|qlecore [\d.]+", " ", body)
    return "\n".join(" ".join(line.split()) for line in words.splitlines() if line.strip())


if __name__ == "__main__":
    RECORDED.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_inputs()
        for name in CASES:
            (RECORDED / f"{name}.txt").write_text(outputs(name), "utf-8")
