"""The paper's application: from the Bailey and ICPSR files to a county panel.

`downloads` finds the three files, and `fertility`, `census` and `natality` each read one, with the
help of `variables` and `missing_values`. `counties` joins them into the panel, once `recoding` has
matched their county codes. `selection` fits Table 5, and `facts` measures the files.
"""
