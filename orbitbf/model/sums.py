"""The sums over satellites, and the rate that follows from them, the hardening bound.

With y[l, u] the amplitude with which a satellite's beam for user l reaches user u:

    M[l, u] = Σ_s m[u] y[l, u]        V[u] = Σ_s v[u] Σ_l |y[l, u]|²
    F = diag(M)        I[u] = Σ_l |M[l, u]|² - |F[u]|² + V[u]        R = log2(1 + |F|² / (I + 1))

That is the coherent model. Under the asynchronous one M keeps only its diagonal, and V has the rest
of the power. M can then be kept as one column, F, and V is I.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from orbitbf.arrays import Complex, Indices, Real, add_at, power
from orbitbf.model.view import LocalView


@dataclass(frozen=True)
class Reception:
    """What each user receives on each subband, where the noise power is 1.

    >>> Reception(signal=np.array([[3.0]]), interference=np.array([[2.0]])).rate()
    array([[2.]])
    """

    signal: Complex
    """(B, U): F, the mean amplitude of the user's own stream."""
    interference: Real
    """(B, U): I, the power of all else, which includes the fading of its own stream."""

    def rate(self) -> Real:
        """Return the rates R = log2(1 + |F|² / (I + 1)) as (B, U), in bit/s/Hz."""
        return spectral_efficiency(power(self.signal), self.interference)


def spectral_efficiency(signal_power: Real, interference: Real) -> Real:
    """Return log2(1 + SINR) in bit/s/Hz, where the noise power is 1."""
    return np.asarray(np.log1p(signal_power / (interference + 1)) / np.log(2))


@dataclass(frozen=True)
class Sums:
    """The two sums over satellites that hold all that the rate depends on, under either model.

    Sums of one shape add and subtract, and scale by a number. Below, two satellites each reach one
    user with an amplitude of 1, so together they give it a power of 4.

    >>> part = Sums(mean=np.ones((1, 1, 1)), scatter=np.zeros((1, 1)))
    >>> 2 ** (part + part).reception().rate() - 1
    array([[4.]])
    """

    mean: Complex
    """(B, streams, U): M, what adds in amplitude. Entry [b, l, u] is stream l at user u."""
    scatter: Real
    """(B, U): V, what adds in power, over the noise."""

    __array_ufunc__ = None  # So that a NumPy number on the left scales these sums, too.
    _served = None  # In a `part`: the users of its streams. It is no field, and so is never sent.

    @classmethod
    def part(cls, view: LocalView, beams: Complex, compact: bool = False) -> "Sums":
        """Return one satellite's share of the sums, for its beams (B, T, r). M has T streams.

        Set `compact` to keep only its part of F, as M (B, T, 1), if the model is asynchronous.
        """
        received, model = view.received(beams.astype(complex, copy=False)), view.interference
        mean = model.aligned(view, received)
        if not compact and mean.shape != received.shape:
            mean = mean * (view.served[:, None] == np.arange(received.shape[-1]))
        part = cls(mean, model.stray(view, received, received))
        object.__setattr__(part, "_served", view.served)
        return part

    @classmethod
    def total(
        cls, views: Sequence[LocalView], beams: Iterable[Complex], compact: bool = False
    ) -> "Sums":
        """Add up these satellites' parts. M is (B, U, U), with a stream for every user.

        Set `compact` to keep only F, as M (B, U, 1), if the model is asynchronous. Over a whole
        constellation that is always done.
        """
        subbands, users = len(views[0].mean), views[0].run_users or views[0].mean.shape[1]
        compact |= views[0].users is not None
        columns = views[0].interference.columns(users) if compact else users
        sums = cls.zero((subbands, users, columns), users)
        for view, rows in zip(views, beams, strict=True):
            sums.add(cls.part(view, rows, compact), view.streams, view.columns)
        return sums

    @classmethod
    def zero(cls, shape: tuple[int, ...], users: int | None = None) -> "Sums":
        """Return zeros, with M of `shape` (B, streams, U). If that U is 1, `users` counts them."""
        return cls(np.zeros(shape, complex), np.zeros((shape[0], users or shape[2])))

    def add(self, part: "Sums", streams: Indices, users: Indices | slice = slice(None)) -> None:
        """Add, in place, a part that covers only these streams, and perhaps only some users."""
        if isinstance(users, np.ndarray) and users.ndim > 1:  # A batch, whose M has one column.
            add_at(self.mean[..., 0], streams, part.mean)
            add_at(self.scatter, users, part.scatter)
        else:
            self.mean[:, streams] += part.mean
            self.scatter[:, users] += part.scatter

    @classmethod
    def merged(cls, parts: Sequence["Sums"], streams: Sequence[Indices]) -> "Sums":
        """Return the sum of parts that each have some `streams`, from stream 0 to the last."""
        (subbands, users), columns = parts[0].scatter.shape, parts[0].mean.shape[2]
        count = 1 + int(np.concatenate(streams).max(initial=-1))
        total = cls.zero((subbands, count, columns), users)
        for part, rows in zip(parts, streams, strict=True):
            total.add(part, rows)
        return total

    def widened(self) -> "Sums":
        """Return the sums with a row of mean amplitudes for every user's stream, adding zeros."""
        missing = self.scatter.shape[1] - self.mean.shape[1]
        return Sums(np.pad(self.mean, [(0, 0), (0, missing), (0, 0)]), self.scatter.copy())

    def swap(self, view: LocalView, old: Complex | None, new: Complex) -> "Sums":
        """Return the sums after one satellite has changed its beams from `old` to `new`."""
        only_f = self.mean.shape[2] == 1
        change = self.part(view, new, only_f)
        change = change if old is None else change - self.part(view, old, only_f)
        sums = Sums(self.mean.copy(), self.scatter.copy())
        sums.add(change, view.streams, view.columns)
        return sums

    def reception(self) -> Reception:
        """Return each user's signal F = diag(M) and interference I = Σ_l |M[l]|² - |F|² + V.

        M must have every stream, or else these sums must be one satellite's `part`.
        """
        mean, served = self.mean, self._served
        if served is None:
            signal = own_stream(mean).copy()
        else:
            signal, only_f = np.zeros(self.scatter.shape, complex), mean.shape[-1] == 1
            signal[..., served] = mean[..., np.arange(len(served)), 0 if only_f else served]
        if mean.shape[-1] == 1:
            return Reception(signal, self.scatter.copy())
        return Reception(signal, power(mean).sum(-2) - power(signal) + self.scatter)

    def __add__(self, other: "Sums") -> "Sums":
        if not isinstance(other, Sums):  # The built-in `sum` starts from 0.
            return self if isinstance(other, int) and not other else NotImplemented
        if self.mean.shape != other.mean.shape:
            raise ValueError(
                f"cannot add sums whose M are {self.mean.shape} and {other.mean.shape}; "
                "Sums.total([view], [beams]) gives one satellite's part with every stream"
            )
        return Sums(self.mean + other.mean, self.scatter + other.scatter)

    def __sub__(self, other: "Sums") -> "Sums":
        return self + -other

    def __mul__(self, factor: float) -> "Sums":
        if np.ndim(factor) or not np.isreal(factor):
            return NotImplemented
        return Sums(factor * self.mean, factor * self.scatter)

    def __truediv__(self, divisor: float) -> "Sums":
        return self * (1 / divisor)

    def __neg__(self) -> "Sums":
        return self * -1

    __radd__, __rmul__ = __add__, __mul__


def own_stream(mean: Complex) -> Complex:
    """Return each user's wanted amplitude F (B, U), from mean amplitudes M of every stream."""
    return mean[..., 0] if mean.shape[2] == 1 else np.diagonal(mean, axis1=1, axis2=2)


def reception_of(views: Sequence[LocalView], beams: Iterable[Complex]) -> Reception:
    """Return the signal and interference that these satellites' beams give each user."""
    return Sums.total(views, beams, compact=True).reception()
