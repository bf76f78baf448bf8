"""The paper's application: from the Bailey and ICPSR files to a county panel."""
