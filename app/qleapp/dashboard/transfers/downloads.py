"""Files that the server writes for a visitor, off the page's thread."""

import io
from collections.abc import Callable
from functools import partial

import numpy as np
import panel as pn

import qlecore as qle
from qleapp.dashboard.session.handle import RunHandle
from qleapp.dashboard.transfers.sequences import SequenceInference
from qleapp.dashboard.transfers.transfer import Transfer
from qleapp.dashboard.ui import widgets
from qleapp.live.jobs.job import Steps
from qleapp.live.run import saving
from qleapp.live.run.controller import Controller
from qleapp.live.run.run import Run
from qleapp.live.run.snippet import python_snippet
from qleapp.live.scheduling.admission import Reservation, population_bytes

FILE_NAMES = {
    "run": "run.nc",
    "snippet": "run.py",
    "landscape": "landscape.csv",
    "fasta": "genomes.fasta",
    "table": "genomes.csv",
    "pairs": "pairs.csv",
    "inferred": "inferred.csv",
    "sites": "sites.csv",
    "report": "report.html",
}

Writer = Callable[[io.BytesIO], object]


def download_button(handle: RunHandle, what: str, label: str) -> pn.widgets.Button:
    return widgets.button(f"save-{what}", label, lambda: handle.job(Downloads).send(what))


class Downloads(Transfer):
    def send(self, what: str) -> None:
        """Write one of `FILE_NAMES`, and have the browser save it."""
        self.handle.post(partial(self._begin, what))

    def _begin(self, what: str, controller: Controller) -> None:
        run, inference = controller.run, self.handle.job(SequenceInference)
        if self.busy:
            raise ValueError("The last file is still being written. Try again when it has come.")
        # A copy of the population, and the file with its genomes at a few bytes a locus.
        N, L = run.settings.N, run.settings.L
        size = 2 * population_bytes(N, L, run.settings.alleles)
        if what in ("fasta", "table"):
            size += 3 * min(3 * N * L, 1_000_000 * self.handle.limits.upload_mb)
        elif what in ("pairs", "sites", "report", "inferred"):
            size += inference.bytes_to_write()
        memory = self.jobs.admission.reserve(size, "Writing that file")
        self.start(self._write(what, self._writer(what, run, inference), memory))

    def _write(self, what: str, write: Writer, held: Reservation) -> Steps:
        file = io.BytesIO()
        write(file)
        content = np.frombuffer(file.getbuffer(), np.uint8)
        self.handle.deliver({"file": {"name": FILE_NAMES[what], "content": content}})
        yield from ()

    def _writer(self, what: str, run: Run, inference: SequenceInference) -> Writer:
        """Return a function that writes the file as of now, and that any thread may call later."""
        if what == "snippet":
            snippet = partial(python_snippet, run.script, run.changes_made, run.generation)
            return lambda file: file.write(snippet().encode())
        if what == "pairs":
            return inference.outcome.write_pairs
        if what == "sites":
            return inference.outcome.write_sites
        if what == "report":
            report = inference.report_writer()
            return lambda file: file.write(report())
        if what == "inferred":
            inferred = inference.landscape
            return lambda file: qle.write_landscape(file, inferred)
        kept = saving.RunSnapshot.of(run)
        if what == "run":
            return lambda file: file.write(saving.run_file(kept))
        if what == "landscape":
            return lambda file: qle.write_landscape(file, kept.landscape)

        # No larger than an upload may be, so that it can come back in.
        upload_mb = self.handle.limits.upload_mb
        N, bytes_each = run.settings.N, 20 + run.settings.L * (1 if what == "fasta" else 3)
        count = min(N, 950_000 * upload_mb // bytes_each)
        if count < N:
            self.handle.tell(
                f"The file holds a sample of {count:,} of the {N:,} genomes, to stay under "
                f"{upload_mb} MB. A saved run has them all."
            )
        return lambda file: qle.write_genomes(
            file,
            kept.population.genomes(count),
            alleles=kept.settings.alphabet.keywords.get("alleles"),
            names=kept.landscape.names,
            format="fasta" if what == "fasta" else "csv",
        )
