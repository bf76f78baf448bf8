# What a user asks for by name, besides the default and `deposit`.

TARGETS = {
    "all": [f"{RESULTS}/index.html", *rules.resolved_config.output],
    "verify": ["results/verification.csv", "results/verification.html"],
    "full": [f"{RESULTS}/full/index.html", *rules.resolved_config.output],
}


if APPLICATION:

    rule verify:
        """A verdict on each of the paper's numbers."""
        input:
            TARGETS["verify"],
            strictly("verify"),

    rule sensitivity:
        """The effects under other choices, and over single splits."""
        input:
            SENSITIVITY,

    rule simulations:
        """The short simulation run alone."""
        input:
            simulation_files("simulations"),

    rule full:
        """Everything, with the simulations at the paper's 5,000 replications."""
        input:
            TARGETS["full"],
            exhibit_files("full/"),
            strictly("full"),
