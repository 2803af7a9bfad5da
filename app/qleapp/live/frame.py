"""What a run hands to its page. Nothing in a frame changes once it is made."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from qleapp.live.history import BandRow, Row, WindowRow
from qleapp.live.script import Script
from qleapp.live.settings import Settings
from qlecore.model import ModelBase
from qlecore.moments import MomentsBase

# A layer holds the columns of one data source of a plot. It is sent to the page only when it is a
# new object.
Layer = Mapping[str, np.ndarray]


class Picture(NamedTuple):
    """Layers by the name of their data source, and JSON values for the text around the plots.

    A fact whose name starts with an underscore is for the views alone. It is never sent to the
    browser, and so may be any object.
    """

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
    applied: int  # This is the number of the last command whose effect the frame shows.
    settings: Settings
    # These two may be of either kind, so their types offer only what both kinds share. To read χ_i
    # from `moments.mean`, first check `isinstance(frame.moments, qlecore.Moments)`.
    model: ModelBase
    moments: MomentsBase  # These describe the population at this generation.
    status: Mapping[str, Any]
    picture: Picture
    rows: tuple[Row, ...]
    script: Script
    # This is the picture without the profile along the genome. It stays the same object for many
    # frames, so a plot can use it to skip work.
    slow: Picture = BLANK
    band: tuple[BandRow, ...] = ()
    windows: tuple[WindowRow, ...] = ()  # These are left out where they add nothing.
