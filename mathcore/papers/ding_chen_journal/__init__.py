"""The journal version of Ding and Chen's paper: hierarchical identification, and star products."""

from mathcore.papers.paper import Paper

PAPER = Paper(
    name="ding-chen-journal",
    title="Iterative least-squares solutions of coupled Sylvester matrix equations",
    authors="Feng Ding and Tongwen Chen",
    source="Systems & Control Letters 54 (2005) 95–107",
    notebook="05_ding_chen_coupled_sylvester.ipynb",
    claims={
        "lemma-1": (
            "The gradient iteration (4) lowers the squared error at every step for"
            " 0 < μ < 2/λmax(AᵀA), and so for 0 < μ < 2/‖A‖²."
        ),
        "lemma-2": (
            "The least squares iterations (5) and (6) multiply the error by 1 − μ, so they"
            " converge for 0 < μ < 2."
        ),
        "lemma-3": (
            "The coupled Sylvester equation (7) is the linear system with matrix S₂, and has a"
            " unique solution when S₂ is nonsingular."
        ),
        "theorem-1": (
            "With either step of (17), the iteration (15)–(16) lowers the Lyapunov function W by"
            " a fixed multiple of the squared residual, which forces convergence."
        ),
        "star-product": (
            "For p = 3 and blocks of any size, the star product has its three stated properties;"
            " the third holds even with 1 in place of mn."
        ),
        "lemma-4": (
            "The general equations (22) are the linear system whose matrix Sₚ is the star"
            " Kronecker product of the coefficients."
        ),
        "theorem-2": (
            "With either step of (26), the iteration (25) lowers the Lyapunov function V by a fixed"
            " multiple of the squared residual, which forces convergence (checked for p = 3 and"
            " blocks of any size)."
        ),
        "gradient-algorithm": (
            "The gradient iteration for (22) converges with μ = 1/Σ‖Aᵢⱼ‖²‖Bᵢⱼ‖², in the Frobenius"
            " or the spectral norm."
        ),
        "table-1": "Table 1 gives the iterates and the relative error δ for μ = 1/1.10.",
        "figure-1": (
            "In the example the steps of (17) are 1/4 and 1/2. The error δ falls with both, and"
            " faster with the larger."
        ),
    },
)
