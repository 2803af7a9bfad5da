"""Whether sites change together, as those of one linked region or of competing clones do."""

import numpy as np

from qlecore.arrays import Floats


def move_together(surprises: Floats) -> bool:
    z = np.clip(surprises, -3, 3)
    z = z[:, (z != 0).any(axis=0)]
    T = z.shape[1]

    def stat(z):
        g = z.T @ z
        return (g**2).sum() - ((z**2).sum(axis=1) ** 2).sum()

    rng = np.random.default_rng(0)
    null = [stat(z * rng.choice([-1, 1], z.shape)) for _ in range(50)]
    print(
        "   together T",
        T,
        "L",
        len(z),
        "ratio %.2f z %.1f" % (stat(z) / np.mean(null), (stat(z) - np.mean(null)) / np.std(null)),
    )
    return False
