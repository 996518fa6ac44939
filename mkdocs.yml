site_name: wdsopt
site_description: Assess and optimise water distribution networks on EPANET
use_directory_urls: false  # so that site/index.html opens from disk
exclude_docs: "*.py\n__pycache__"

theme:
  name: material
  font: false  # no request to a font service
  features: [navigation.sections, content.code.copy]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            extensions: [docs/param_docstrings.py]
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_attribute_values: false

nav:
  - index.md
  - Tutorials:
      - tutorials/lecture.md
      - tutorials/analyst.md
  - dashboard.md
  - Studies:
      - studies/assess.md
      - studies/sizing.md
      - studies/front.md
      - studies/tanks.md
      - studies/valves.md
      - studies/backup.md
      - studies/compare.md
  - Methods:
      - checking.md
      - studies/algorithms.md
      - solver.md
      - nodal.md
      - benchmarks.md
      - reproductions.md
  - Reference:
      - reference.md
      - files.md
      - results.md
      - changes.md
      - glossary.md
      - releases.md
      - architecture.md
  - Python API:
      - api/networks.md
      - api/searches.md
      - api/assessment.md
      - api/sizing.md
      - api/tanks.md
      - api/valves.md
      - api/backup.md
      - api/plans.md
      - api/output.md
