"""The closed forms MRT, ZF and RZF, with one scale factor per satellite and none per user."""

import numpy as np

from orbitbf.protocol import Leader, Message, Satellite, at_full_power, scheme


@scheme(
    "mrt-s3",
    "alone",
    title="MRT-S³",
    single_satellite=True,
    look={"color": "#56B4E9", "marker": "d", "linestyle": (0, (1, 3))},
)
@scheme("mrt", "alone", title="MRT", look={"color": "#009E73", "marker": "D", "linestyle": "--"})
class Mrt(Leader):
    """Maximum ratio transmission, W = gᴴ.

    Every satellite starts from these beams, so nothing is left to do.
    """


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


class UseRzf(Message[None]):
    """Use X = Hᴴ (H Hᴴ + T diag(1/snr))⁻¹ over the served users, where snr = |m|² + v.

    With U Σ Vᴴ = diag(√snr) H, that is V Σ/(Σ² + T) Uᴴ diag(√snr), which holds at any power.
    """

    def answer(self, satellite: Satellite) -> None:
        view = satellite.view
        root = np.sqrt(view.snr)[..., view.served, None]
        left, values, right = np.linalg.svd(root * view.own_response, full_matrices=False)
        shrunk = values / (values**2 + (view.streams >= 0).sum(-1, keepdims=True).clip(1))
        satellite.beams = at_full_power(root * ((left * shrunk[..., None, :]) @ right).conj())


@scheme(
    "rzf",
    "alone",
    title="RZF",
    look={"color": "#999933", "marker": "1", "linestyle": (0, (5, 1, 2, 1))},
)
class Rzf(Leader):
    """Regularised zero forcing, with the MMSE regulariser."""

    def gather(self) -> None:
        self.links.alone(UseRzf())
