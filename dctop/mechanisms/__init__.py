"""The built-in mechanisms, and the checks on a user's own.

`declarations.py` and `taxes.py` use only what `dctop` exports, as a user's mechanism would.
"""
