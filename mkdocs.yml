site_name: discgof
site_dir: build/site
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: readthedocs
  highlightjs: false
extra_css: [site.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false }
            filters: ["!^_"]
            show_root_heading: true
            heading_level: 3
            show_source: false
            show_bases: false
            separate_signature: true
nav:
  - Overview: index.md
  - Manual:
      - tutorial.md
      - choosing.md
      - usage.md
      - diagnose.md
      - models.md
      - panels.md
      - order.md
      - predicting.md
      - smooths.md
      - effects.md
      - space.md
      - conclusions.md
      - forecasts.md
      - estimators.md
      - coming-from.md
      - input.md
      - theory.md
      - installing.md
      - upgrading.md
      - embedding.md
      - reference.md
  - Background:
      - method.md
      - paper.md
      - validation.md
      - performance.md
  - For the maintainer:
      - architecture.md
      - releasing.md
