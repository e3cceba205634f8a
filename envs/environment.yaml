# Written by `make pins` from pyproject.toml.
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python=3.11
  - biopython=1.88
  - charset-normalizer=3.5.3
  - formulaic=1.2.2
  - jinja2=3.1.6
  - llvmlite=0.50.0
  - markupsafe=3.0.4
  - matplotlib-base=3.11.2
  - numba=0.68.1
  - numpy=2.4.6
  - pandas=2.3.3
  - plotly=7.3.0
  - pooch=1.9.0
  - pyarrow=26.0.1
  - pydantic=2.14.4
  - python-calamine=0.11.0
  - pyyaml=6.0.5
  - rich=15.0.0
  - scipy=1.17.1
  - snakemake-minimal=9.27.2
  - threadpoolctl=3.8.0
  - typer=0.29.5
  - xlsxwriter=3.3.7
