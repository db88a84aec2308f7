"""Gander's least squares with a quadratic constraint."""

from mathcore.papers.paper import Paper

PAPER = Paper(
    name="gander",
    title="Least Squares with a Quadratic Constraint",
    authors="Walter Gander",
    source="Numerische Mathematik",
    notebook="01_gander_quadratic_constraint.ipynb",
    claims={
        "theorem-1": "At two solutions of the normal equations, ‖Ax₂ − b‖² − ‖Ax₁ − b‖² ="
        " ½(λ₁ − λ₂)‖C(x₁ − x₂)‖².",
        "theorem-2": "At two solutions, (λ₁ + λ₂)(‖Ax₂ − b‖² − ‖Ax₁ − b‖²) ="
        " (λ₂ − λ₁)‖A(x₁ − x₂)‖².",
        "lemma-1": "Under Assumptions 1 and 2, solutions with different multipliers differ in Ax"
        " and in Cx.",
        "corollary-1": "At two solutions, −½(λ₁ + λ₂)‖C(x₁ − x₂)‖² = ‖A(x₁ − x₂)‖².",
        "corollary-2": "At most one multiplier is positive, and every other lies below its"
        " negative.",
        "eq-5.7": "In the coordinates of the generalised SVD the length function is the sum (5.7),"
        " and each derivative of a term follows from the one before.",
        "lemma-2": "At λ = −μ the normal equations are consistent exactly when the length function"
        " has no pole there.",
        "theorem-3": "The solutions of the normal equations are the roots of the secular equation,"
        " and the eigenvalues at which the length function stays at or below α².",
        "example-1": "Example 1 has four stationary points and two eigenvalues, and the largest"
        " multiplier gives the minimum.",
        "example-2": "To its printed digits, Example 2 has one pole and two minimisers.",
        "example-3": "Example 3 has a constant length function and two minimisers.",
        "section-7": "α_max and α_min are the limits of the length at λ = 0 and λ = ∞, where x"
        " solves the nested problems (7.6) to (7.8).",
        "theorem-4": "For C = I and d = 0, the normal equations are equivalent to the dual"
        " equations (8.6) and (8.7) when λ ≠ 0.",
        "theorem-5": "For A = I and b = 0, the normal equations are equivalent to the dual"
        " equations (9.3).",
        "section-10": "Smoothing has a condition number that approaches 1 + 16γ, a dual form that"
        " stays regular as γ grows, and the regression line as its limit.",
        "section-11": "For λ > 0, (3.1) is the normal equation of the least squares problem that"
        " stacks A on √λ C.",
    },
)
