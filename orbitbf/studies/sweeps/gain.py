"""One scheme's gain over another on the same drops."""

from typing import NamedTuple

import numpy as np

from orbitbf.arrays import Real, scipy


class Gain(NamedTuple):
    """A gain and its confidence interval as shares, so 0.1 is 10% more, or NaN if unknown."""

    value: float
    low: float
    high: float
    is_skewed: bool = False
    """Whether rare drops may decide the means, so that the interval may be too narrow."""


def paired_gain(values: Real, baseline: Real) -> Gain:
    """Return the gain r - 1 of `values` over `baseline`, and its 95% confidence interval.

    Here r = mean(y) / mean(x), the ratio of two schemes' means over the same n drops.

    The interval is Student's for log r, so it never goes below -100%, and swapping the schemes
    inverts it. The jackknife gives the standard error: it leaves out one drop of both schemes at a
    time, so what a drop does to both cancels. If a few drops make most of that error, it is less
    certain than n - 1 degrees of freedom say. Satterthwaite's 2n / (κ - (n - 3) / (n - 1)) then
    take their place, where κ is the kurtosis of the jackknife's values.

    Args:
        values: y, (drops,), none negative.
        baseline: x, the same for the scheme that the gain is taken over.
    """
    # A drop in which both get nothing says nothing about r, so it earns no degree of freedom.
    telling = (values != 0) | (baseline != 0)
    y, x, count = values[telling], baseline[telling], int(telling.sum())
    if not x.sum() > 0:
        return Gain(np.nan, np.nan, np.nan)
    ratio = float(y.sum() / x.sum())
    # Copies of one drop show no spread, nor does a mean that is all from one drop.
    if not (np.ptp(values) or np.ptp(baseline)) or x.max() >= x.sum() or y.max() >= y.sum():
        return Gain(ratio - 1, np.nan, np.nan)
    without = np.log((y.sum() - y) / (x.sum() - x))
    spread = without.std()
    kurtosis = np.mean(((without - without.mean()) / spread) ** 4) if spread else 1
    freedom = min(count - 1, 2 * count / (kurtosis - (count - 3) / (count - 1)))
    half = scipy.special.stdtrit(freedom, 0.975) * np.sqrt(count - 1) * spread
    low, high = (ratio * np.exp([-half, half]) - 1).tolist()
    return Gain(ratio - 1, low, high, _is_skewed(y, x))


def _is_skewed(y: Real, x: Real) -> bool:
    """Return True if the ratio of two schemes' values often differs between drops by a factor e.

    The spread of their logarithms shows that even when the rare large drops have not come up.
    """
    both = (y > 0) & (x > 0)
    return bool(both.sum() > 1 and np.std(np.log(y[both]) - np.log(x[both]), ddof=1) > 1)
