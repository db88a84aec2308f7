"""Scratch."""
def sylvester_residual(A, B, C, X):
    return C - A @ X - X @ B
def generalized_residual(A, B, C, D, F, X):
    return F - A @ X @ B - C @ X @ D
def coupled_residual(A, B, C, D, E, F, X, Y):
    return C - A @ X - Y @ B, F - D @ X - Y @ E
def term_action(A, B, X):
    return A @ X @ B
def term_adjoint(A, B, R):
    return A.conj().T @ R @ B.conj().T
def term_gradient(A, B, R):
    return -(A.conj().T @ R @ B.conj().T)
def term_hessian(A, B, A2, B2, H):
    return A.conj().T @ (A2 @ H @ B2) @ B.conj().T
def normal_matrix(A):
    return A.conj().T @ A
def gram_solve(P, Q, G):
    return P @ G @ Q
def least_squares_update(P, Q, X, G, mu):
    return X - mu * (P @ G @ Q)
def gradient_update(X, G, mu):
    return X - mu * G
def coupled_update(A, B, D, E, P, Q, X, Y, R, S, mu):
    return X + mu * (P @ (A.conj().T @ R + D.conj().T @ S)), Y + mu * ((R @ B.conj().T + S @ E.conj().T) @ Q)
def lyapunov_change(mu, r, g):
    return mu**2 * g**2 - 2 * mu * r**2
