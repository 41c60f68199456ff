"""A rule that scores its candidates has no use for sampling error."""

from dataclasses import replace

from xlmimo.allocation.problem import Problem


def with_closed_form(problem: Problem) -> Problem:
    """The problem scored in closed form if its scheme has one, and else itself."""
    if problem.scheme.method == "closed_form" or not problem.scheme.has_closed_form(problem.network):
        return problem
    return replace(problem, scheme=replace(problem.scheme, method="closed_form"))
