# `make docs` builds the manual into site/. Any warning, such as a broken link, fails the build.
site_name: traverse
site_description: An embedded property-graph database for Python
strict: true
use_directory_urls: false
exclude_docs: |
  site/*.py
  __pycache__/
hooks: [docs/site/hooks.py]
extra_css: [site/extra.css]
watch: [traverse, examples]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # Use the reader's own fonts, so that the site asks no other host for anything.
  features: [navigation.sections, navigation.footer, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: teal
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: teal

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as GitHub makes, so that one link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search:
      separator: '[\s\-.,:()]+'
  - mkdocstrings:
      handlers:
        python:
          paths: [., backends]
          options:
            extensions: [docs/site/docstrings.py]
            preload_modules: [traverse_backends]
            docstring_style: google
            docstring_section_style: list
            docstring_options: {returns_named_value: false, returns_multiple_items: false}
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - guides/recommendation-service.md
      - guides/agent-memory.md
      - guides/from-neptune.md
      - guides/from-networkx.md
      - guides/upgrading.md
  - Reference:
      - data-model.md
      - steps.md
      - loading.md
      - formats.md
      - updating.md
      - results.md
      - recommendation.md
      - activation.md
      - search.md
      - spatial.md
      - whole-graph.md
      - gremlin.md
      - strategies.md
      - command.md
      - explorer.md
      - serving.md
      - distributed.md
      - trust.md
  - API:
      - api/graph.md
      - api/traversal.md
      - api/results.md
      - api/arguments.md
      - api/errors.md
      - api/activation.md
      - api/recommend.md
      - api/gremlin.md
      - api/distributed.md
  - Background:
      - performance.md
      - architecture.md
      - format.md
      - contributing.md
