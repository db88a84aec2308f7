"""Chu's least squares approximation by real normal matrices with a specified spectrum."""

from mathcore.papers.paper import Paper

PAPER = Paper(
    name="chu",
    title="Least Squares Approximation by Real Normal Matrices with Specified Spectrum",
    authors="Moody T. Chu",
    source="Department of Mathematics, North Carolina State University, December 1989",
    notebook="02_chu_normal_matrices.ipynb",
    claims={
        "eq-5": "The gradient of F(Z) = ½‖ZᵀΛZ − A‖² is ΛZRᵀ + ΛᵀZR, where R = ZᵀΛZ − A.",
        "lemma-2.1": "At a stationary point on the orthogonal group, [X, Aᵀ] is symmetric.",
        "eq-14": "The projected gradient is −Q times the skew part of [X, Aᵀ].",
        "eq-16": "Steepest descent moves X by the isospectral flow (16), which for symmetric"
        " matrices is the double bracket [X, [X, A]].",
        "eq-19": "The projected Hessian along QK is ⟨[X, K], [A, K]⟩.",
        "theorem-3.1": "For a symmetric A and distinct real eigenvalues, the stationary points"
        " order A's eigenvectors: one order is the minimum, its reverse the maximum, and the rest"
        " are saddles.",
        "eq-33": "At a double eigenvalue the Hessian splits into the three sums of (33).",
        "theorem-3.2": "With a double real eigenvalue the sorted order is still the only minimum,"
        " and X is unique if A's eigenvalues differ wherever the prescribed ones do.",
        "case-3": "For n = 2 and a complex pair, X is Λ or Λᵀ as det Q is 1 or −1, and (39) gives"
        " the objective.",
        "theorem-4.1": "For a symmetric A and one complex pair, the real parts are sorted as"
        " before and the minimum rises by ν²; X and Xᵀ are equally near.",
        "example": "In the 3×3 example the flow reaches the printed X, Q and E, and a second limit"
        " from Λᵀ, both at squared distance 496.2 against an eigenvalue variation of 461.",
        "eq-49": "At a normal A in canonical form the Hessian is the sum of squares (49).",
        "lemma-4.1": "If the two spectra are ordered alike, the canonical form is a minimiser; in"
        " the 3×3 example they are not, and it is a local maximum.",
        "theorem-4.2": "Between normal matrices the eigenvalue variation is at most the squared"
        " distance, and symmetric matrices attain the bound.",
        "theorem-4.3": "Between diagonalisable matrices the bound holds with the squared condition"
        " numbers of the eigenvectors as a factor.",
        "eq-58": "For a 2×2 triangular A with 0 < a₁₂ < 2ν, the least squared distance is below"
        " the eigenvalue variation.",
    },
)
