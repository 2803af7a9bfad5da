"""What a run hands to its page. Nothing in a frame changes once it is made."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from qleapp.live.history import BandRow, Row
from qleapp.live.script import Script
from qleapp.live.settings import Settings
from qlecore.model import Model
from qlecore.moments import Moments

# The columns of one data source of a plot. The page is sent a layer only when it is a new object.
Layer = Mapping[str, np.ndarray]


class Picture(NamedTuple):
    """Layers by the name of their data source, and JSON values for the text around the plots."""

    layers: Mapping[str, Layer] = MappingProxyType({})
    facts: Mapping[str, Any] = MappingProxyType({})


BLANK = Picture()


def merged(pictures: Iterable[Picture]) -> Picture:
    layers: dict[str, Layer] = {}
    facts: dict[str, Any] = {}
    for picture in pictures:
        layers.update(picture.layers)
        facts.update(picture.facts)
    return Picture(layers, facts)


class Frame(NamedTuple):
    applied: int  # the number of the last command whose effect it shows
    settings: Settings
    model: Model  # this and the moments are those of `potts` if `settings.has_more_alleles`
    moments: Moments  # of the population at this generation
    status: Mapping[str, Any]
    picture: Picture
    rows: tuple[Row, ...]
    script: Script
    # The picture less the profile along the genome: the same object for many frames in a row.
    slow: Picture = BLANK
    band: tuple[BandRow, ...] = ()
