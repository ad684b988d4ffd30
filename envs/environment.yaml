# conda env create --file envs/environment.yaml && conda activate frailbank && pip install --no-deps .
#
# The packages are those of pyproject.toml, which a test checks. They come through pip, so that
# both ways of installing give the same builds.
name: frailbank
channels: [conda-forge, nodefaults]
dependencies:
  - python>=3.11
  - pip
  - pip:
      - bgen>=1.10
      - click>=8.1
      - cyvcf2>=0.35
      - fastexcel>=0.21
      - jinja2>=3.1
      - matplotlib>=3.11
      - numba>=0.68
      - numpy>=2.4
      - pandas>=2.3.3
      - pgenlib>=0.95
      - polars>=2.2
      - pyarrow>=26
      - pydantic>=2.12
      - pyyaml>=6
      - scipy>=1.17
      - snakemake[reports]>=9.27,<10
      - snakemake-executor-plugin-slurm>=2.8
      - threadpoolctl>=3.5
      - tqdm>=4.66
