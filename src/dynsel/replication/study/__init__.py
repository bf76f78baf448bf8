"""A study is a panel plus a specification, given in a config file."""
