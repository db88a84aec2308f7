"""What the solvers share: input checks, errors, results and factorisations."""
