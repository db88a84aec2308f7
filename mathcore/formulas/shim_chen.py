"""Derived in the shim-chen notebook. Do not edit: run `make formulas`."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def residual(A: Array, B: Array, C: Array, D: Array, E: Array, X: Array, Y: Array) -> Array:
    """The residual of (1.1).

    A is m×m_1, B is n×n_1, C is m×m_2, D is n×n_2, E is m×n, X is m_1×n_1, Y is m_2×n_2.
    """
    return E - A @ (X @ B.conj().T) - C @ (Y @ D.conj().T)


def normal_equations(
    A: Array, B: Array, C: Array, D: Array, E: Array, X: Array, Y: Array
) -> tuple[Array, Array]:
    """Right sides minus left sides of (2.2).

    A is m×m_1, B is n×n_1, C is m×m_2, D is n×n_2, E is m×n, X is m_1×n_1, Y is m_2×n_2.
    """
    t1 = E - A @ (X @ B.conj().T) - C @ (Y @ D.conj().T)
    return (A.conj().T @ (t1 @ B), C.conj().T @ (t1 @ D))


def gradient(
    A: Array, B: Array, C: Array, D: Array, E: Array, X: Array, Y: Array
) -> tuple[Array, Array]:
    """The gradient of the squared residual, in X and in Y.

    A is m×m_1, B is n×n_1, C is m×m_2, D is n×n_2, E is m×n, X is m_1×n_1, Y is m_2×n_2.
    """
    t1 = A @ (X @ B.conj().T) + C @ (Y @ D.conj().T) - E
    return (2 * (A.conj().T @ (t1 @ B)), 2 * (C.conj().T @ (t1 @ D)))


def hessian(A: Array, B: Array, C: Array, D: Array, H: Array, K: Array) -> tuple[Array, Array]:
    """Its Hessian, applied to (H, K).

    A is m×m_1, B is n×n_1, C is m×m_2, D is n×n_2, H is m_1×n_1, K is m_2×n_2.
    """
    t1 = A @ (H @ B.conj().T) + C @ (K @ D.conj().T)
    return (2 * (A.conj().T @ (t1 @ B)), 2 * (C.conj().T @ (t1 @ D)))


def expansion(U: Array, V: Array, Z: Array) -> Array:
    """The matrix with coordinates Z in bases U and V.

    U is m×n_a, V is n×n_b, Z is n_a×n_b.
    """
    return U @ (Z @ V.conj().T)


def coordinates(U: Array, V: Array, E: Array) -> Array:
    """The adjoint of expansion.

    U is m×n_a, V is n×n_b, E is m×n.
    """
    return U.conj().T @ (E @ V)


def reduced_right_sides(
    U_A: Array, U_B: Array, U_C: Array, U_D: Array, E: Array
) -> tuple[Array, Array]:
    """The right sides of (2.4).

    U_A is m×n_a, U_B is n×n_b, U_C is m×n_c, U_D is n×n_d, E is m×n.
    """
    return (U_A.conj().T @ (E @ U_B), U_C.conj().T @ (E @ U_D))


def overlaps(U_A: Array, U_B: Array, U_C: Array, U_D: Array) -> tuple[Array, Array]:
    """The two couplings that (2.5) factors.

    U_A is m×n_a, U_B is n×n_b, U_C is m×n_c, U_D is n×n_d.
    """
    return (U_A.conj().T @ U_C, U_B.conj().T @ U_D)


def rotated_right_sides(
    U_AC: Array, V_AC: Array, U_BD: Array, V_BD: Array, E_1: Array, E_2: Array
) -> tuple[Array, Array]:
    """From (2.4) to (2.6).

    U_AC is n_a×n_a, V_AC is n_c×n_c, U_BD is n_b×n_b, V_BD is n_d×n_d, E_1 is n_a×n_b, E_2 is
    n_c×n_d.
    """
    return (U_AC.conj().T @ (E_1 @ U_BD), V_AC.conj().T @ (E_2 @ V_BD))


def case_1(f_ij: Array, r: Array) -> tuple[Array, Array]:
    """The solutions (2.13) of (2.8); r is free."""
    return (r, f_ij - r)


def case_2(c_1: Array, c_2: Array, f_ij: Array, g_ij: Array) -> tuple[Array, Array]:
    """The solution of (2.9)."""
    t1 = 1 - c_1 ** 2 * c_2 ** 2
    return ((f_ij - c_1 * c_2 * g_ij) / t1, (g_ij - c_1 * c_2 * f_ij) / t1)


def case_3(f_ij: Array) -> Array:
    """An entry of X̃ with no partner, (2.10)."""
    return f_ij


def case_4(g_ij: Array) -> Array:
    """An entry of Ỹ with no partner, (2.11)."""
    return g_ij


def offsets(
    Dinv_A: Array,
    Dinv_C: Array,
    Dinv_B: Array,
    Dinv_D: Array,
    U_AC: Array,
    V_AC: Array,
    U_BD: Array,
    V_BD: Array,
    Xtilde: Array,
    Ytilde: Array,
) -> tuple[Array, Array]:
    """C₁ and C₂ of (2.23).

    Dinv_A is n_a×n_a, Dinv_C is n_c×n_c, Dinv_B is n_b×n_b, Dinv_D is n_d×n_d, U_AC is
    n_a×n_a, V_AC is n_c×n_c, U_BD is n_b×n_b, V_BD is n_d×n_d, Xtilde is n_a×n_b, Ytilde is
    n_c×n_d.
    """
    return (
        -(Dinv_A @ (U_AC @ (Xtilde @ (U_BD.conj().T @ Dinv_B)))),
        Dinv_C @ (V_AC @ (Ytilde @ (V_BD.conj().T @ Dinv_D))),
    )


def hadamard_solution(d_1: Array, d_2: Array, d_3: Array, d_4: Array, g: Array, h: Array) -> Array:
    """An entry of (3.14), Lemma 3.2."""
    return (d_1 * d_2 * g + d_3 * d_4 * h) / (d_1 ** 2 * d_2 ** 2 + d_3 ** 2 * d_4 ** 2)


def least_norm_pair(
    V_A: Array,
    V_B: Array,
    V_C: Array,
    V_D: Array,
    U_1: Array,
    U_2: Array,
    U_3: Array,
    U_4: Array,
    D_1: Array,
    D_2: Array,
    D_3: Array,
    D_4: Array,
    C_1: Array,
    C_2: Array,
    T: Array,
) -> tuple[Array, Array]:
    """X and Y of (3.16).

    V_A is m_1×n_a, V_B is n_1×n_b, V_C is m_2×n_c, V_D is n_2×n_d, U_1 is n_a×n_ac, U_2 is
    n_b×n_bd, U_3 is n_c×n_ac, U_4 is n_d×n_bd, D_1 is n_ac×n_ac, D_2 is n_bd×n_bd, D_3 is
    n_ac×n_ac, D_4 is n_bd×n_bd, C_1 is n_a×n_b, C_2 is n_c×n_d, T is n_ac×n_bd.
    """
    return (
        V_A @ ((U_1 @ (D_1 @ (T @ (D_2 @ U_2.conj().T))) - C_1) @ V_B.conj().T),
        -(V_C @ ((U_3 @ (D_3 @ (T @ (D_4 @ U_4.conj().T))) - C_2) @ V_D.conj().T)),
    )


def sine_solution(
    c_1: Array,
    s_1: Array,
    c_2: Array,
    s_2: Array,
    e_11: Array,
    e_12: Array,
    e_21: Array,
    e_22: Array,
) -> tuple[Array, Array]:
    """Cases 2 and 4, without cancellation."""
    t1 = s_1 ** 2 + c_1 ** 2 * s_2 ** 2
    t2 = c_1 * e_12 * s_2 + c_2 * e_21 * s_1 + e_22 * s_1 * s_2
    return (e_11 - c_1 * c_2 * t2 / t1, t2 / t1)


def shared_sum(
    c_1: Array,
    s_1: Array,
    c_2: Array,
    s_2: Array,
    e_11: Array,
    e_12: Array,
    e_21: Array,
    e_22: Array,
) -> Array:
    """The sum x + y where both angles count as zero."""
    return e_11 + (c_1 * e_12 * s_2 + c_2 * e_21 * s_1 + e_22 * s_1 * s_2) / (1 + c_1 * c_2)


def least_norm_split(a: Array, b: Array, sigma: Array) -> tuple[Array, Array]:
    """The least (x, y) with ax + by = sigma."""
    t1 = a ** 2 + b ** 2
    return (a * sigma / t1, b * sigma / t1)
