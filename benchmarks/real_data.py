"""Inference on public data: `python -m benchmarks.real_data FOLDER`.

The manual's pages on allele counts and on contacts name the files and their sources. They are
looked for anywhere under the folder, and a part whose files are missing is skipped.
"""

import csv
from pathlib import Path

import click
import numpy as np
from tabulate import tabulate

import qlecore as qle
from qlecore.arrays import Floats

_LACTASE = "2:136608646"
_FAMILIES = {"DHFR": "DHFR.a2m.gz", "PF00014": "PF00014_mgap6.fasta.gz"}
_CONTACT_DISTANCE = 8.0


def lactase(genotypes: Path, ages: Path, published: Path) -> None:
    data = qle.read_counts(genotypes, sample_sheet=ages, ages=True, generation_days=28.1 * 365.25)
    lines = (line for line in published.read_text().splitlines() if line[0] != "#")
    theirs = {
        ":".join(row["ID"].split("_")[:2]): float(row["s2hat"])
        for row in csv.DictReader(lines, delimiter="\t")
    }
    shared = [k for k, name in enumerate(data.names) if name in theirs]
    for N in (10_000, None):
        result, site = qle.infer_from_counts(data, N=N, ploidy=2), data.names.index(_LACTASE)
        correlation = np.corrcoef(result.s[shared], [theirs[data.names[k]] for k in shared])[0, 1]
        row = result.sites()[site]
        click.echo(
            f"Lactase, N = {result.N:,.0f} ({result.N_origin}): s = {row['s']:.4f} "
            f"({row['s_low']:.3f} to {row['s_high']:.3f}), published {theirs[_LACTASE]:.4f}; "
            f"z = {row['z']:.1f}, rank {1 + np.sum(np.abs(result.field_z) > abs(row['z']))}; "
            f"correlation {correlation:.3f} over {len(shared)} sites. {result.headline()}"
        )
        for doubt in result.doubts:
            click.echo(f"  Warning: {doubt}")


def flies(counts: Path) -> None:
    result = qle.infer_from_counts(qle.read_counts(counts))
    click.echo(f"Flies: N = {result.N:,.0f}, pools of {result.pool_size:,.0f}. {result.headline()}")
    for doubt in result.doubts:
        click.echo(f"  Warning: {doubt}")


def precisions(sequences: Path, distances: Path) -> list[float]:
    """Return the share of contacts among the best L pairs: by the ridge, the closure and DCA."""
    result = qle.infer_from_alignment(qle.read_alignment(sequences))
    table = np.loadtxt(distances, delimiter=",", skiprows=1)
    columns, residues = table[:, :2].astype(int), len(np.unique(table[:, 2:4]))

    def precision(scores: Floats | None) -> float:
        kept = result.alignment.positions.astype(int)
        by_column = np.full((result.alignment.sites_read + 1,) * 2, -np.inf)
        by_column[np.ix_(kept, kept)] = scores
        best = np.argsort(-by_column[columns[:, 0], columns[:, 1]])[:residues]
        return float(np.mean(table[best, 4] < _CONTACT_DISTANCE))

    return list(map(precision, (result.scores, result.closure_scores, result.dca_scores)))


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    """Measure inference on the public data under FOLDER."""

    def found(*names: str) -> list[Path]:
        paths = [path for name in names if (path := next(folder.rglob(name), None))]
        if len(paths) < len(names):
            click.echo(f"Skipped, for want of one of {', '.join(names)}.")
        return paths if len(paths) == len(names) else []

    if files := found("lactase.vcf.gz", "lactase_ages.tsv", "lactase_published.txt"):
        lactase(*files)
    if files := found("flies.csv.gz"):
        flies(*files)
    families = {name: found(file, f"{name}_distances.csv") for name, file in _FAMILIES.items()}
    rows = [[name, *precisions(*files)] for name, files in families.items() if files]
    click.echo(tabulate(rows, ["Family", "Ridge", "Closure", "DCA"], floatfmt=".3f"))


if __name__ == "__main__":
    main()
