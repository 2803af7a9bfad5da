"""Files that a visitor sends: gathered piece by piece, then read off the page's thread."""

import base64
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import qlecore as qle
from qleapp.dashboard.session.handle import RunHandle
from qleapp.dashboard.session.visit import NOT_UNDERSTOOD
from qleapp.dashboard.transfers.run_reader import read_run_apart
from qleapp.dashboard.transfers.transfer import Transfer
from qleapp.live.jobs.job import Steps
from qleapp.live.run.controller import Controller
from qleapp.live.scheduling.admission import Admission, Reservation
from qleapp.live.script import OwnFounders, OwnLandscape
from qleapp.live.settings import Settings
from qlecore.closure import MAX_CLONES
from qlecore.errors import FileTooLarge
from qlecore.option_names import options_named
from qlecore.potts.kinds import with_usual_alphabet

_MOST_FILES = 200
_FEWEST_LOCI, _MOST_LOCI = Settings.param.L.bounds
_MOST_ALLELES = Settings.param.alleles.bounds[1]
_UNPACKS_TO = 4
# A reader is allowed so many bytes of text or calls, and for every so many a genome and a site.
_LEAST_ALLOWANCE, _GROWTH = 250_000, 3
_BYTES_A_GENOME, _BYTES_A_SITE = 32, 100
# Its peak memory, for each byte that it is allowed and besides.
_BYTES_A_BYTE = 12
_FIXED_BYTES = 6_000_000

T = TypeVar("T")

INDEX_BASE_LABEL = "The list numbers its loci from"  # the one option of a landscape's reader


class Upload:
    """The files of one upload. Their memory is reserved for as long as this is held."""

    def __init__(self, admission: Admission) -> None:
        self.files: list[tuple[str, bytearray]] = []
        self.memory = Reservation()
        self._admission = admission
        self._most_bytes = 1_000_000 * admission.limits.upload_mb

    @property
    def size(self) -> int:
        return sum(len(data) for _, data in self.files)

    def check(self) -> None:
        if self.size > self._most_bytes or len(self.files) > _MOST_FILES:
            most_mb = self._most_bytes // 1_000_000
            raise ValueError(f"An upload may hold {most_mb} MB in up to {_MOST_FILES} files.")
        self.reserve(self.size)

    def reserve(self, size: int) -> None:
        self._admission.reserve(size, "That upload", self.memory)

    def begin_reading(self, loci: int, growth: int = 1) -> "qle.ReadLimits":
        """Reserve what reading takes, and return the limits that hold a reader to it."""
        most = self._most_bytes
        allowance = min(growth * max(self.size, _LEAST_ALLOWANCE), _UNPACKS_TO * most)
        self.reserve(_FIXED_BYTES + self.size + _BYTES_A_BYTE * allowance)
        return qle.ReadLimits(
            file_bytes=most,
            unpacked_bytes=min(allowance, max(most, _UNPACKS_TO * most // len(self.files))),
            genomes=allowance // _BYTES_A_GENOME,
            sites=allowance // _BYTES_A_SITE,
            calls=min(allowance, 2 * most),
            loci=loci,
        )

    def read(self, reader: Callable[["qle.ReadLimits"], T], loci: int) -> T:
        """Return what `reader` makes of the files, with more memory for as long as that helps.

        Packings and counts let a small file stand for any amount, which only reading reveals.
        """
        growth, complaint = 1, None
        while True:
            try:
                return reader(self.begin_reading(loci, growth))
            except FileTooLarge as error:
                if str(error) == complaint:
                    raise
                growth, complaint = growth * _GROWTH, str(error)


class Uploads(Transfer):
    """Once an upload passes a limit, the rest of it is ignored."""

    def __init__(self, handle: RunHandle) -> None:
        super().__init__(handle)
        # What the visitor has said of a landscape's file. None leaves it to the file.
        self.index_base: int | None = None
        self.circular: bool | None = None
        # What to do with a finished upload, by what the page says that it holds.
        self.receivers: dict[str, Callable[[Upload], None]] = {
            "run": lambda upload: self.start(self._open_run(upload)),
            "landscape": lambda upload: self.start(self._open_landscape(upload)),
            "founders": lambda upload: self.start(self._open_founders(upload)),
        }
        self._arriving: Upload | None = None

    def take(self, step: Mapping[Any, Any]) -> None:
        upload, self._arriving = self._arriving, None
        match step:
            case {"step": "begin"}:
                upload = Upload(self.jobs.admission)
            case _ if upload is None:
                return
            case {"step": "file", "name": str(name)}:
                upload.files.append((name[:120], bytearray()))
            case {"step": "piece", "data": str(data)} if upload.files:
                upload.files[-1][1].extend(base64.b64decode(data, validate=True))
            case {"step": "end", "what": str(what)} if what in self.receivers and upload.files:
                self.receivers[what](upload)
                return
            case _:
                raise ValueError(NOT_UNDERSTOOD)
        upload.check()
        self._arriving = upload

    def cancel(self) -> None:
        super().cancel()
        self._arriving = None

    def _open_landscape(self, upload: Upload) -> Steps:
        name, data = upload.files[0]
        read = partial(qle.read_landscape, bytes(data), name=name, index_base=self.index_base)
        with options_named(lambda option, value: f"“{INDEX_BASE_LABEL}”, under Files"):
            landscape = upload.read(lambda limits: read(limits=limits), _MOST_LOCI)
        circular = landscape.circular if self.circular is None else self.circular
        own = own_landscape(landscape, name, circular)
        for note in landscape.notes[:4]:
            self.handle.tell(note)
        if landscape.positions is not None:
            self.handle.tell(f"{name} has positions, so ρ is per unit of position.")
        self.handle.post(lambda controller: controller.use_landscape(own))
        yield from ()

    def _open_founders(self, upload: Upload) -> Steps:
        name, data = upload.files[0]
        alleles = self.handle.settings.alleles
        read = partial(qle.read_founders, bytes(data), name=name, alleles=alleles)
        with options_named(lambda option, value: "an option of the Python library"):
            founders = upload.read(lambda limits: read(limits=limits), _MOST_LOCI)
        count, L = founders.genomes.shape
        if L < _FEWEST_LOCI:
            raise ValueError(
                f"The dashboard needs {_FEWEST_LOCI} loci or more, and {name} has {L}."
            )
        if count > MAX_CLONES:
            raise ValueError(
                f"The dashboard follows up to {MAX_CLONES} founders, and {name} has {count:,} "
                "different genomes. qle simulate --founders takes it."
            )
        for note in founders.notes[:4]:
            self.handle.tell(note)
        own = OwnFounders(founders, alleles, name)
        self.handle.post(lambda controller: controller.use_founders(own))
        yield from ()

    def _open_run(self, upload: Upload) -> Steps:
        name, data = upload.files[0]
        present = Settings(**self.handle.settings.values())
        max_bits = self.handle.limits.max_bits
        script, rows = read_run_apart(data, name, present, max_bits, upload.reserve)

        def resume(controller: Controller) -> None:
            upload.reserve(0)  # the run's own claim takes over
            generation = int(script.origin.time) if script.origin else 0
            with controller.undoable(f"{name} is open at generation {generation:,}. Press Play."):
                controller.start(script, rows)

        self.handle.post(resume)
        yield from ()


def own_landscape(landscape: "qle.Landscape", source: str, circular: bool) -> OwnLandscape:
    if not _FEWEST_LOCI <= landscape.L <= _MOST_LOCI:
        raise ValueError(
            f"The dashboard runs {_FEWEST_LOCI} to {_MOST_LOCI} loci, and {source} has "
            f"{landscape.L}."
        )
    if landscape.alleles > _MOST_ALLELES:
        raise ValueError(
            f"The dashboard runs up to {_MOST_ALLELES} alleles, and {source} has "
            f"{landscape.alleles}. qle simulate takes it."
        )
    model = with_usual_alphabet(landscape.model(mu=0, r=0, rho=0, circular=circular))
    as_run = replace(landscape, fields=model.fields, couplings=model.couplings, circular=circular)
    return OwnLandscape(model, source, as_run)
