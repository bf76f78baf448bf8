# The pinned packages that dynsel is tested with. Install dynsel itself into this afterwards.
name: dynsel
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
