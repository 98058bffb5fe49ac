site_name: seisblend
site_description: Separate overlapping seismic shots, design blended surveys and image blended data.
use_directory_urls: false  # so that the pages also open straight from the disk
theme:
  name: readthedocs
  highlightjs: false  # it comes from the network, and the site needs none
extra_css: [site.css]
hooks: [docs/formulas.py]
markdown_extensions:
  - pymdownx.arithmatex: {generic: true, inline_syntax: [], block_syntax: [dollar]}
  - pymdownx.betterem: {smart_enable: all}  # a shape such as (*receivers, *grid) is no emphasis
  - pymdownx.highlight: {noclasses: true, pygments_style: xcode}
  - pymdownx.snippets: {check_paths: true, base_path: [!relative $config_dir]}
  - pymdownx.superfences
plugins:
  - search: {separator: '[\s\-_.,:=()]+'}
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_options: {warn_missing_types: false, returns_multiple_items: false, returns_named_value: false}
            docstring_section_style: list
            # The second names methods that only seisblend's own packages call.
            filters: ["!^_", "!^(add_shares|firing_gains|lengthened|windowed|files|named_fields|halves)$"]
            members_order: alphabetical
            merge_init_into_class: true
            separate_signature: true
            show_root_toc_entry: false
            show_source: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: index.md
  - Concepts: concepts.md
  - Tutorials:
      - A node project: tutorials/nodes.md
      - Streamer line: tutorials/streamer.md
      - Vibroseis patch: tutorials/vibroseis.md
  - Your data:
      - Formats: formats.md
      - Firing times: times.md
      - Geometry: geometry.md
      - Vibroseis: vibroseis.md
      - Noise: noise.md
  - The result:
      - Delivering the output: delivery.md
      - The report: report.md
      - Stacks and maps: stacks.md
      - From symptom to cure: troubleshooting.md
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
  - More tasks:
      - From a test to a project: projects.md
      - Large runs: large-runs.md
      - Survey design: design.md
      - Migration: migration.md
  - Python:
      - Gallery: gallery.md
      - API: api/index.md
      - seisblend: api/seisblend.md
      - seisblend.survey: api/survey.md
      - seisblend.methods: api/methods.md
      - seisblend.filters: api/filters.md
      - seisblend.qc: api/qc.md
      - seisblend.design: api/design.md
      - seisblend.imaging: api/imaging.md
      - seisblend.operators: api/operators.md
      - seisblend.solvers: api/solvers.md
      - seisblend.synthetic: api/synthetic.md
  - Benchmarks:
      - The default method: benchmarks/index.md
      - The methods compared: benchmarks/methods.md
      - The papers' results: benchmarks/papers.md
      - The estimate of the SNR: benchmarks/estimate.md
      - Vibroseis: benchmarks/vibroseis.md
      - Large runs: benchmarks/large.md
      - Delivery: benchmarks/delivery.md
      - Stacks and maps: benchmarks/stacks.md
      - Survey design: benchmarks/design.md
      - Migration: benchmarks/migration.md
  - Look-up:
      - Commands: commands.md
      - Upgrading: upgrading.md
      - Architecture: architecture.md
exclude_docs: "*.py"
