site_name: jaxopt-cells
theme: readthedocs
validation:
  links:
    not_found: info  # some lead to the examples, and tests/test_manual.py follows them all
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., kernels]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
nav:
  - README.md
  - For planners:
      - week.md
      - spreadsheets.md
      - headings.md
      - shop.md
      - rules.md
      - plans.md
      - replanning.md
      - uncertainty.md
      - plant.md
      - commands.md
      - files.md
  - For researchers:
      - python.md
      - reference.md
      - objectives.md
      - job-shop.md
      - flow-shop.md
      - agv-shop.md
      - colouring.md
      - cell-formation.md
      - layout.md
      - simulation.md
      - fuzzy.md
      - operators.md
      - sweeps.md
      - devices.md
      - benchmarks.md
      - studies.md
  - For contributors:
      - development.md
      - back-end.md
