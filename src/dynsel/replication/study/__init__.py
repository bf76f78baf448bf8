"""A study is a panel plus a specification, given in a config file.

`config` checks that file, and `plan` chooses the study's data. `specifications` has the paper's
own settings, and the alternatives to them.
"""
