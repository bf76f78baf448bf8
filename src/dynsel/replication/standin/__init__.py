"""Synthetic stand-ins for the Bailey and ICPSR files, with a planted effect.

`sources` simulates the files, and `planted` gives the true effect to show beside an estimate.
"""
