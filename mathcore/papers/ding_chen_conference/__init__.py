"""The conference version of Ding and Chen's paper: the family x ← x + μG(b − Ax)."""

from mathcore.papers.paper import Paper

PAPER = Paper(
    name="ding-chen-conference",
    title="The conference version",
    authors="Feng Ding and Tongwen Chen",
    source=(
        "It goes with the paper in Systems & Control Letters 54 (2005) 95–107."
        " The text we worked from has no title page."
    ),
    notebook="04_ding_chen_iteration_family.ipynb",
    claims={
        "theorem-1": (
            "The iteration (3) converges from every start if μ(GA)ᵀ(GA) < (GA)ᵀ + GA, and in"
            " particular for μ below the stated ratio of eigenvalues."
        ),
        "corollary-1": "Jacobi's iteration, G = D⁻¹, converges for μ below Theorem 1's ratio.",
        "corollary-2": "Gauss–Seidel, G = (L + D)⁻¹, converges for μ below Theorem 1's ratio.",
        "corollary-3": (
            "G = I converges if Aᵀ + A > 0, and G = −I if Aᵀ + A < 0, for μ below Theorem 1's"
            " ratio."
        ),
        "corollary-4": "G = Aᵀ converges for 0 < μ < 2/λmax(AᵀA), and so for 0 < μ < 2/‖A‖².",
        "corollary-5": (
            "G = A⁻¹ and G = (AᵀA)⁻¹Aᵀ converge for 0 < μ < 2, and μ = 1 gives the least squares"
            " solution in one step."
        ),
        "lemma-1": (
            "AX + YB = C, DX + YE = F is the linear system S₂ col[X, Y] = col[C, F], so it has a"
            " unique solution exactly when S₂ is nonsingular."
        ),
        "lemma-2": "The general equations (21) are the linear system with blocks Bᵢⱼᵀ ⊗ Aᵢⱼ.",
        "theorem-2": "The iteration (18)–(19) converges from every start with either step of (20).",
        "theorem-3": "The iteration (25) converges from every start with either step of (26).",
        "table-1": "Table I gives the iterates of X for μ = 1/1.10.",
        "table-2": "Table II gives the iterates of Y, and the relative error δ, for μ = 1/1.10.",
        "figure-1": (
            "The error falls with k, faster for the larger of the plotted steps, and too large a"
            " step diverges."
        ),
    },
)
