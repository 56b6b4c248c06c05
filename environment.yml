# `conda env create -f environment.yml` in a checkout. It agrees with pyproject.toml.
name: stageboot
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - charset-normalizer>=3.4
  - filelock>=4.6
  - formulaic>=1.2
  - jinja2>=3.1
  - matplotlib>=3.10
  - numba>=0.68,<0.69
  - numpy>=2
  - pandas>=3
  - pyarrow>=20
  - pydantic>=2.11,<3
  - pygments>=2.19
  - python-calamine>=0.6
  - pyyaml>=6
  - scipy>=1.15
  - snakemake>=9.27,<9.28
  - tqdm>=4.66
  - snakemake-executor-plugin-slurm>=2.8
  - pip
  - pip:
      - --editable .
