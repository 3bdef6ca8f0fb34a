"""RZF, which is ZF at high power, and gives up less signal at low power."""

import numpy as np

from orbitbf.protocol import Leader, Message, Satellite, at_full_power, scheme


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
