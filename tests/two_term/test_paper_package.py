"""The notebook's scattering model and its operation counter."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import hankel1, jv

from mathcore.papers.shim_chen import cost, scattering
from tests.support import relative_error

WAVENUMBER, POINTS = 3.0, np.array([0.2 + 0.1j, -0.3j, -0.4 + 0.2j])


def test_translated_sources_radiate_from_the_translated_points():
    centre, far, orders = 0.7 - 0.5j, 4 + 3j, np.arange(-25, 26)
    b = scattering.translation(WAVENUMBER, centre, 25, 15) @ scattering.sources(
        WAVENUMBER, POINTS, 15
    )
    field = hankel1(orders, WAVENUMBER * abs(far)) * np.exp(1j * orders * np.angle(far)) @ b
    assert relative_error(field, hankel1(0, WAVENUMBER * abs(far - centre - POINTS))) < 1e-12


def test_strong_obstacles_conserve_energy():
    I = np.eye(31)
    S = I + 2 * scattering.scattering_matrix(WAVENUMBER, POINTS, 15, phase_shift=0.9)
    assert relative_error(S, I) > 0.1
    assert relative_error(S.conj().T @ S, I) < 1e-13


def test_disc_weights_are_root_mean_squares():
    def mean_square(p):
        return quad(lambda r: 2 * r * jv(p, WAVENUMBER * r) ** 2, 0, 1.5)[0] / 1.5**2

    expected = [mean_square(p) for p in range(-4, 5)]
    assert scattering.disc_weights(WAVENUMBER, 1.5, 4) ** 2 == pytest.approx(expected)


@pytest.mark.parametrize("method", ["auto", "paper", "kronecker"])
def test_no_factorisation_escapes_the_count(method, monkeypatch):
    seen = []

    def watch(name):
        original = getattr(np.linalg, name)

        def watched(M, *args, **kwargs):
            seen.append((name, M.shape))
            return original(M, *args, **kwargs)

        monkeypatch.setattr(np.linalg, name, watched)

    watch("svd")
    watch("qr")
    log = cost.operations(cost.square_problem(12), method)
    assert seen
    assert [(op.kind, op.sizes[:2]) for op in log if op.kind in ("svd", "qr")] == seen
