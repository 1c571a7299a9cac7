"""The levels of a building laid out side by side, each in a panel of the same size."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_ASPECT = 1.6  # width over height of the picture that the panels are arranged for
_PADDING, _GAP = 0.07, 0.03  # inside and between panels, as shares of the site's longer side


class Panels:
    """The first level lies where the site does, and the others follow to its right and then in rows above.

    `site` is the lower left and upper right corner of what a panel shows. Level number `i` is moved by `offsets[i]`
    metres, and `frames[i]` has its corners. One level has no frame.
    """

    def __init__(self, levels: Sequence[str | None], site: NDArray[np.float64]) -> None:
        count, longer = len(levels), float((site[1] - site[0]).max())
        frame = site + np.array([[-1], [1]]) * _PADDING * longer * (count > 1)
        width, height = frame[1] - frame[0] + _GAP * longer
        columns = min(range(1, count + 1), key=lambda n: max(n * width / _ASPECT, math.ceil(count / n) * height))
        self.offsets = np.array([(i % columns * width, i // columns * height) for i in range(count)])
        self.bounds = np.array([frame[0], frame[1] + self.offsets.max(axis=0)])
        self.names = [level or "no level" for level in levels] if count > 1 else []
        self.frames = (frame + self.offsets[:, None])[: len(self.names)]
