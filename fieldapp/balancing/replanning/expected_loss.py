"""The head that a control takes: the amount u that minimises the expected loss (a Bayes decision).

    C(u) = Σ_settled w · ρ(m − e·u)  +  Σ_open E[min(0, m − e·u + σ·z)²]  +  Σ_lowest v · ρ(max(0, m − e·u))
           −  N · p · ∫ h · exp(r(u) / r₀) du

The symbols are those of `planning/head_allocation.py`. A settled riser errs both ways, with the weight w and Huber's
loss ρ (Huber 1964). An open one errs only if it is short, since its valve takes any surplus; σ is its margin's
posterior standard deviation, and z is standard normal. So head is kept for a far riser just as long as the readings
leave that riser in doubt.

A riser at its lowest position gets too much by all the head that is kept, as near ones do on long mains. Its weight v
is large, and fades as the other risers come near to being short: it spends their reserve, but plans none short.

The last term is the worth of the head saved: N open risers, a price p, and h the share of the head for each unit of u.
It grows with the share r of the head that is kept in reserve. All terms are squared shares of design flow, and
`policy.py` has the constants.
"""

import numpy as np

from fieldapp.balancing.planning.head_allocation import Margins
from fieldapp.balancing.policy import get_policy
from fieldapp.hydraulics.arrays import Floats, Mask
from fieldapp.numerics import compute_normal_cdf, find_root


def compute_expected_shortfall(margin: Floats, std: Floats | float) -> Floats:
    """Return E[min(0, m + σ·z)] = m·Φ(−m/σ) − σ·φ(m/σ) for a standard normal z: the negated normal loss function.

    >>> round(float(compute_expected_shortfall(np.zeros(1), 1.0)[0]), 4)  # −1/√(2π)
    -0.3989
    """
    z = np.clip(margin / std, -30, 30)
    return np.asarray(margin * compute_normal_cdf(-z) - std * np.exp(-z * z / 2) / np.sqrt(2 * np.pi))


def minimise_expected_loss(margins: Margins, std: Floats | float, fixed: Mask, price: float) -> float:
    """Return the amount u at the root of dC/du, which increases with u.

    Args:
        std: σ of each margin.
        fixed: Mask of the consumers that count as settled.
        price: p, the price of head.
    """
    margin, at_lowest = margins.margin, margins.at_lowest
    levelled, unset, any_at_lowest = fixed & ~at_lowest, ~fixed & ~at_lowest, at_lowest.any()
    saving = price * np.count_nonzero(~fixed) * margins.head_share
    # The amount that leaves no reserve. Once risers are set, they determine the level and no reserve remains.
    no_reserve = -np.inf if levelled.any() else (margin / margins.effect)[~at_lowest].min(initial=np.inf)

    def compute_loss_slope(amount: float) -> float:
        remaining = margin - margins.effect * amount
        shortfall = np.maximum(compute_expected_shortfall(remaining, std), -get_policy().max_shortfall)
        gradient = np.where(
            fixed,
            get_policy().settled_weight
            * np.clip(remaining, -get_policy().huber_threshold, get_policy().huber_threshold),
            shortfall,
        )
        if any_at_lowest:
            overflow = _compute_overflow_weight(remaining[unset], remaining[levelled]) * np.clip(
                remaining, 0, get_policy().max_overflow
            )
            gradient = np.where(at_lowest, overflow + fixed * np.minimum(gradient, 0), gradient)
        reserve = np.clip((no_reserve - amount) * margins.head_share, 0, 1)
        return float(-2 * margins.effect @ gradient - saving * np.exp(reserve / get_policy().reserve_cost_scale))

    lower_bound, upper_bound = (
        ((margin - 8 * std - 0.01) / margins.effect).min(),
        ((margin + get_policy().max_shortfall) / margins.effect).max(),
    )
    return float(
        upper_bound
        if compute_loss_slope(upper_bound) <= 0
        else find_root(compute_loss_slope, lower_bound, upper_bound, xtol=1e-6 / margins.effect.max())
    )


def _compute_overflow_weight(open_margins: Floats, settled_margins: Floats) -> float:
    """Return the weight v from the remaining margins of the other risers."""
    fade_factor = np.clip(open_margins.min(initial=np.inf) / get_policy().overflow_fade_margin, 0, 1)
    if settled_margins.size:
        fade_factor *= np.clip(1 + settled_margins.mean() / get_policy().overflow_fade_shortfall, 0, 1)
    return float(get_policy().overflow_weight * fade_factor)
