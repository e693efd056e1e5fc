site_name: hompack-py
theme: readthedocs
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
not_in_nav: "source/*"
nav:
  - index.md
  - equations.md
  - complementarity.md
  - modelling.md
  - families.md
  - many-starts.md
  - tracing.md
  - every-root.md
  - failures.md
  - porting.md
  - paper.md
  - benchmarks.md
  - architecture.md
  - api.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            force_inspection: true  # the shared options are added to the docstrings on import
            filters: public
            show_root_heading: true
            show_source: false
            show_bases: false
