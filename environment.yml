# conda env create --file environment.yml && conda activate dynsel
name: dynsel
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e .
