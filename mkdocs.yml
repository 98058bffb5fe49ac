site_name: seisblend
site_description: Separate overlapping seismic shots, design blended surveys and image blended data.
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: index.md
  - Concepts: concepts.md
  - Tutorial: tutorial.md
  - Your data:
      - Formats: formats.md
      - Firing times: times.md
      - Geometry: geometry.md
      - Vibroseis: vibroseis.md
  - The report: report.md
  - Methods:
      - Which to choose: methods/index.md
      - fourier: methods/fourier.md
      - mahdad: methods/mahdad.md
      - eigenimage: methods/eigenimage.md
      - ssa: methods/ssa.md
      - fk: methods/fk.md
      - fx: methods/fx.md
      - rpca: methods/rpca.md
      - stolt: methods/stolt.md
      - radon: methods/radon.md
  - Survey design: design.md
  - Migration: migration.md
  - Large runs: large-runs.md
  - Commands: commands.md
  - Python API: api.md
  - Benchmarks: benchmarks.md
  - Architecture: architecture.md
exclude_docs: commands.py
