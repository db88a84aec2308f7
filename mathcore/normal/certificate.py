"""A lower bound that is sharp at a close fit, from a Lagrange multiplier for normality."""

import math

import numpy as np

from mathcore.linalg.checks import Array
from mathcore.linalg.scaling import EPS
from mathcore.normal.spectrum import Spectrum


def close_fit_bound(spectrum: Spectrum, E: Array) -> float:
    """A bound below ‖X − E‖ for every feasible X, or 0 if E − Λ is too large for Λ's gaps.

    Write X = Λ + D, and R = E − Λ = C + [Λ, T] + G, where C commutes with Λ and T is symmetric.
    The remainder G vanishes if Λ is a stationary point. Now ‖X − E‖² = ‖R‖² + ‖D‖² − 2⟨D, R⟩, and

    - X is normal, so 2⟨D, [Λ, T]⟩ = ⟨T, DDᵀ − DᵀD⟩, at most ‖D‖² times the spread of T's spectrum;
    - X has Λ's eigenvalues, so ⟨D, C⟩ ≤ ‖D‖² ‖C/δ‖₂, with each row of C divided by the distance δ
      from its eigenvalue to the nearest different one.

    If these leave a margin θ‖D‖² with θ > 0, then ‖X − E‖² ≥ ‖R‖² − ‖G‖²/θ.
    """
    Lambda, delta = spectrum.matrix, spectrum.isolation
    if delta.min() < EPS:
        return 0.0
    R = E - Lambda
    C = R - spectrum.gap_filter(np.ones_like)(R)
    relative = 2 * C / delta[:, None]
    if np.abs(relative).max() >= 1:
        return 0.0
    S = Lambda.T @ R - R @ Lambda.T
    T = spectrum.gap_filter(lambda gap: gap**-2)(S)
    T = (T + T.T) / 2
    margin = 1 - np.ptp(np.linalg.eigvalsh(T)) - np.linalg.norm(relative, 2)
    if margin <= 0:
        return 0.0
    G = R - C - (Lambda @ T - T @ Lambda)
    return math.sqrt(max(np.vdot(R, R) - np.vdot(G, G) / margin, 0))
