"""The lower bound is never too high, and a certificate is given where it can be."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mathcore as mc
from mathcore.normal.certificate import close_fit_bound
from mathcore.normal.spectrum import pair_up
from tests.normal.problems import (
    PAPER_A,
    PAPER_SPECTRUM,
    canonical,
    frame,
    gaussian_spectrum,
    general,
    hidden,
    least_distance,
    spectral_distance,
)


@given(st.integers(3, 7), st.floats(-2.5, 0.5), st.integers(0, 3), st.integers(0, 2**32))
def test_the_bound_from_an_unfinished_run_is_below_the_minimum(n, exponent, maxiter, seed):
    rng = np.random.default_rng(seed)
    spectrum, Lambda = gaussian_spectrum(rng, n, rng.integers(1, n // 2 + 1))
    A = hidden(rng, Lambda) + 10**exponent * rng.standard_normal((n, n))
    with warnings.catch_warnings(action="ignore", category=mc.ConvergenceWarning):
        hasty = mc.nearest_normal(A, spectrum, starts=1, maxiter=maxiter)
    best = mc.nearest_normal(A, spectrum, starts=6).distance
    assert hasty.lower_bound <= best + 1e-13
    assert not hasty.certified or hasty.distance <= best + 1e-11


@pytest.mark.parametrize(
    ("pairs", "reals"), [([1j], [1]), ([1j, 1 + 2j], []), ([1j, 1j], []), ([1j], [1, 1])]
)
@pytest.mark.parametrize("noise", [0.05, 0.12])
def test_a_certified_close_fit_is_the_global_minimum(pairs, reals, noise):
    rng = np.random.default_rng(0)
    spectrum, Lambda = canonical(pairs, reals)
    A = hidden(rng, Lambda) + noise * rng.standard_normal(Lambda.shape)
    result = mc.nearest_normal(A, spectrum)
    assert result.certified and result.lower_bound == pytest.approx(result.distance, rel=1e-12)
    assert result.distance == pytest.approx(least_distance(A, Lambda, starts=8), rel=1e-9)


def test_the_close_fit_bound_stops_exactly_where_a_rival_draws_level():
    spectrum = pair_up(np.array([1.0, -1.0]))
    assert close_fit_bound(spectrum, np.diag([0.01, -0.01])) == pytest.approx(0.99 * np.sqrt(2))
    assert close_fit_bound(spectrum, np.diag([-0.01, 0.01])) == 0


def test_the_close_fit_bound_holds_at_stationary_points_that_are_not_minima():
    """Here the misfit is [Λ, T] alone, so only the spread of T can withhold the certificate."""
    spectrum = pair_up(np.array([1j, -1j, 0.5]))
    Lambda, rng, outcomes = spectrum.matrix, np.random.default_rng(0), set()
    frames = np.array([frame(rng, 3) for _ in range(4000)])
    rivals = frames.mT @ Lambda @ frames
    for size in np.linspace(0.02, 1, 100):
        T = size * rng.standard_normal((3, 3))
        E = Lambda + Lambda @ (T + T.T) - (T + T.T) @ Lambda
        bound, least = close_fit_bound(spectrum, E), np.linalg.norm(rivals - E, axis=(1, 2)).min()
        assert bound <= least
        outcomes.add((bound > 0, least < np.linalg.norm(Lambda - E)))
    assert {(True, False), (False, True)} <= outcomes


def test_the_bound_covers_the_symmetric_and_skew_parts():
    A, spectrum, _ = general(0, 8, 3)
    symmetric = spectral_distance(spectrum.real, np.linalg.eigvalsh(A + A.T) / 2)
    skew = spectral_distance(1j * spectrum.imag, np.linalg.eigvals(A - A.T) / 2)
    result = mc.nearest_normal(A, spectrum, starts=1)
    assert result.lower_bound >= np.hypot(symmetric, skew) * (1 - 1e-13)


@given(st.integers(3, 8), st.integers(0, 2**32))
def test_the_bound_for_a_normal_A_covers_wielandt_hoffman(n, seed):
    rng = np.random.default_rng(seed)
    (own, M), (spectrum, _) = (gaussian_spectrum(rng, n, n // 2) for _ in range(2))
    result = mc.nearest_normal(hidden(rng, M), spectrum, starts=1)
    assert result.lower_bound >= spectral_distance(own, spectrum) * (1 - 1e-12)


def test_compatible_spectra_are_certified():
    result = mc.nearest_normal(PAPER_A, -np.array(PAPER_SPECTRUM))
    assert result.certified and result.distance**2 == pytest.approx(11**2 + 2 * (2**2 + 10**2))


@pytest.mark.parametrize(("noise", "certified"), [(0.01, True), (3, False)])
def test_a_certificate_ends_the_search(noise, certified):
    rng = np.random.default_rng(0)
    spectrum, Lambda = canonical([1j, 2 + 1j], [-1, 3])
    A = hidden(rng, Lambda) + noise * rng.standard_normal((6, 6))
    before = rng.bit_generator.state
    assert mc.nearest_normal(A, spectrum, rng=rng).certified is certified
    assert (rng.bit_generator.state == before) is certified


@pytest.mark.parametrize("shift", [0, 1e9])
@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_no_scale_or_shift_earns_a_false_certificate(scale, shift):
    assert not mc.nearest_normal(scale * (PAPER_A + shift * np.eye(3)), PAPER_SPECTRUM).certified
