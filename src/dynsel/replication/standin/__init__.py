"""Synthetic stand-ins for the Bailey and ICPSR files, with a planted effect."""
