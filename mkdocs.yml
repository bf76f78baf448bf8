site_name: dynsel
use_directory_urls: false  # so that site/index.html opens with no server
hooks: [docs/hooks.py]
exclude_docs: "*.py"
extra_css: [style.css]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # which would come from the network
  navigation_depth: 2

markdown_extensions:
  - tables
  - md_in_html
  - pymdownx.superfences
  - pymdownx.highlight: {noclasses: true}
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            force_inspection: true  # so that a default shows as its value
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            inherited_members: true
            merge_init_into_class: false
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}

nav:
  - Home: index.md
  - Start:
      - Tutorial: guide.md
      - Estimand and assumptions: assumptions.md
      - From did, synthdid and csdid: translate.md
      - Glossary: glossary.md
  - Replication:
      - For data editors: replication.md
      - Verdicts and sensitivity: verification.md
      - The simulations: simulations.md
      - The data: data.md
  - How to:
      - Prepare your data: input.md
      - Take a first look: describe.md
      - Report your results: reporting.md
      - Read the diagnostics: diagnostics.md
      - Check robustness: robustness.md
      - Use the command, R or Stata: command.md
      - Run the workflow: workflow.md
  - Methods:
      - The paper's estimator: method.md
      - The sequential estimator: sequential.md
      - Evidence: evidence.md
      - Performance: performance.md
  - Reference:
      - Library: library.md
      - Config: config.md
      - Changelog: CHANGELOG.md
  - Contribute:
      - Contributing: CONTRIBUTING.md
      - Architecture: architecture.md
