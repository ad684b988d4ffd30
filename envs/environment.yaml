# conda env create --file envs/environment.yaml && conda activate frailbank && pip install --no-deps .
#
# The packages are those of pyproject.toml, which a test checks. They come through pip, so that
# both ways of installing give the same builds.
name: frailbank
channels: [conda-forge]
dependencies:
  - python=3.11 # conda would take the newest, for which some packages have no wheels yet
  - pip
  - pip:
      - bgen>=1.10
      - click>=8.2.1
      - cyvcf2>=0.33
      - fastexcel>=0.17.2
      - fmrib-unpack>=4.0.1,<5
      - fmrib-unpack-fmrib-config>=1.8,<2
      - fonttools>=4.55
      - jinja2>=3.1
      - lark>=1.2
      - lifelines>=0.30.3
      - matplotlib>=3.10.7
      - numba>=0.64
      - numpy>=2.4.5
      - pandas>=2.3.3
      - pgenlib>=0.93
      - pillow>=11
      - polars>=2.1
      - pyarrow>=18
      - pydantic>=2.11
      - python-docx>=1.2
      - pyyaml>=6.0.3
      - scipy>=1.16
      - snakemake[reports]>=9.27,<10
      - snakemake-executor-plugin-slurm>=2.8
      - threadpoolctl>=3.5
      - tqdm>=4.66
      - xlsxwriter>=3.2
