"""A CTOP: flow-constrained areas (FCAs) with rates, and the plans that fit them."""
