"""The SE as a cheap function of the data powers, with its coefficients in view. Read `formulas` first."""

from xlmimo.allocation.terms.batches import from_arrays, stack
from xlmimo.allocation.terms.building import power_terms
from xlmimo.allocation.terms.formulas import LinkTerms, Terms, UserTerms

__all__ = ["LinkTerms", "Terms", "UserTerms", "from_arrays", "power_terms", "stack"]
