"""ZF, with one scale factor per satellite and none per user."""

import numpy as np

from orbitbf.protocol import Leader, Message, Satellite, at_full_power, scheme


class UseZf(Message[None]):
    def answer(self, satellite: Satellite) -> None:
        # Inverting in the orthonormal basis keeps twice the digits.
        inverse = np.linalg.pinv(satellite.view.own_response, rcond=1e-12)
        satellite.beams = at_full_power(inverse.mT)


@scheme(
    "zf-s3",
    "alone",
    title="ZF-S³",
    single_satellite=True,
    look={"color": "#777777", "marker": "p", "linestyle": (0, (3, 1, 1, 1, 1, 1))},
)
@scheme(
    "zf", "alone", title="ZF", look={"color": "#CC79A7", "marker": "v", "linestyle": (0, (3, 3))}
)
class Zf(Leader):
    """Zero forcing, W = pinv(g)."""

    def gather(self) -> None:
        self.links.alone(UseZf())
