site_name: tap
site_description: Static traffic assignment in Python
strict: true
use_directory_urls: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the theme would fetch its fonts
  icon:
    logo: material/road-variant
  palette:
    primary: blue grey
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections

extra_css: [style.css]

hooks: [docs/command_help.py]
exclude_docs: |
  *.py
  __pycache__/

markdown_extensions:
  - pymdownx.betterem:
      smart_enable: all # 2*HH is a product, not emphasis
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
            docstring_section_style: list
            heading_level: 3
            line_length: 88
            members_order: source
            separate_signature: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - tutorial.md
  - How to:
      - how-to/bring-a-network.md
      - how-to/zones-and-trips.md
      - how-to/classes-tolls-turns.md
      - how-to/interactions.md
      - how-to/compare-with-counts.md
      - how-to/calibrate.md
      - how-to/scenarios.md
      - how-to/skims-and-select-link.md
      - how-to/sensitivities.md
      - how-to/system-optimum.md
      - how-to/check-flows.md
      - how-to/compare-methods.md
      - how-to/python.md
  - Input formats:
      - reference/network-file.md
      - reference/scenario-file.md
      - reference/tables.md
      - reference/tntp.md
      - reference/gmns.md
      - reference/osm.md
      - Junctions: reference/junctions.md
      - reference/gis.md
      - reference/counts.md
  - Reference:
      - reference/commands.md
      - reference/results.md
      - reference/most-likely.md
      - reference/sensitivities.md
      - reference/appraisal.md
      - reference/calibration.md
      - reference/report.md
      - reference/methods.md
      - reference/vi.md
      - reference/api.md
      - reference/api-vi.md
      - reference/glossary.md
  - About:
      - upgrading.md
      - validation.md
      - performance.md
      - design.md
      - paper.md
      - credits.md
