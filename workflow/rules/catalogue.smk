# Declare a rule's tables and figures, which also puts them on the page and in `--report`.

SECTIONS = ("Exhibits", "Diagnostics", "Sensitivity", "Simulations")
CATALOGUE = {}  # each shown file, or pattern of files, with its section and its caption's file


def table(name, section="Exhibits", folder=RESULTS, caption=None, also=()):
    stem = f"{folder}/tables/{name}"
    others = [stem + ending for ending in (".csv", ".tex", *also)]
    return [*others, shown(f"{stem}.html", section, caption or name)]


def figure(name, section="Exhibits", folder=RESULTS):
    stem = f"{folder}/figures/{name}"
    return [f"{stem}.pdf", shown(f"{stem}.png", section, name)]


def shown(path, section, caption):
    CATALOGUE[path] = section, str(shortened(WORKFLOW / f"report/{caption}.rst"))
    return report(path, caption=str(WORKFLOW / f"report/{caption}.rst"), category=section)


def catalogued(section, **wildcards):
    """The files shown in a section, each with its caption's file."""
    return [
        (path, caption)
        for pattern, (home, caption) in CATALOGUE.items()
        for path in dict.fromkeys(expand(pattern, **wildcards))
        if home == section
    ]
