# In a checkout: conda env create -f environment.yml && conda activate qle && qle serve
name: qle
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  # pip takes the rest from pyproject.toml, which has each platform's limits.
  - pip
  - pip:
      - --editable .
