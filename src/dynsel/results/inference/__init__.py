"""Standard errors, intervals, bands and tests.

Start with `effects`: estimates with their influence functions. `joint` takes several at once.
"""
