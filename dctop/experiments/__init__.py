"""Experiments: any settings of a run, crossed with each other and measured on common draws."""
