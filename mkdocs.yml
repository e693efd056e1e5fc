site_name: hompack-py
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another site
markdown_extensions:
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences
extra_css: [theme.css]
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
not_in_nav: "source/*"
nav:
  - Start here:
      - index.md
      - getting-started.md
      - choosing.md
      - gallery.md
  - Using it:
      - equations.md
      - complementarity.md
      - modelling.md
      - families.md
      - many-starts.md
      - tracing.md
      - every-root.md
      - failures.md
      - porting.md
  - Background:
      - methods.md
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
            filters: ["!^_"]
            inherited_members: true
            separate_signature: true
            extensions: [docs/reference.py]
            show_root_heading: true
            show_source: false
            show_bases: false
