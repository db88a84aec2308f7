"""Shim and Chen's least squares solution of AXB* + CYD* = E."""

from mathcore.papers.paper import Paper

PAPER = Paper(
    name="shim-chen",
    title="Least Squares Solution of Matrix Equation AXB* + CYD* = E",
    authors="Sang-Yeun Shim and Yu Chen",
    source="Courant Institute of Mathematical Sciences, New York University",
    notebook="03_shim_chen_two_term.ipynb",
    claims={
        "lemma-2.1": "The normal equations of AXB* + CYD* = E are (2.2), and they always have a"
        " solution.",
        "lemma-2.2": "A pair has the least residual if and only if it solves the normal equations.",
        "figure-2.1": "In the bases of principal vectors the normal equations fall apart into"
        " scalar equations of four kinds, each on its own region of indices.",
        "lemma-2.5": "AZB = C is solvable exactly when AA⁺CB⁺B = C, and its solutions are A⁺CB⁺"
        " plus a free part orthogonal to it.",
        "theorem-2.6": "Formula (2.24), with its three free matrices, gives all the least residual"
        " solutions and nothing else.",
        "lemma-3.2": "The Hadamard product (3.14) minimises ‖D₁WD₂ − G‖² + ‖D₃WD₄ − H‖² for real"
        " diagonal D₁ to D₄.",
        "theorem-3.3": "Formula (3.16) is the least residual solution of least norm.",
        "cost": "With n×n matrices the algorithm takes O(n³) operations.",
    },
)
