site_name: longevity-abm
site_description: An agent-based simulator of the market for longevity risk
strict: true
use_directory_urls: false
hooks: [docs/site_hooks.py]
exclude_docs: |
  *.py
  !/examples/*.py
  __pycache__/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: materialx
  font: false  # The site fetches nothing from the network.
  palette: {primary: blue grey, accent: blue}
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true, inline_syntax: [], block_syntax: [dollar]}
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # Keeps η.
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_if_no_docstring: true
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]
nav:
  - Home: index.md
  - Learn:
      - tutorial.md
      - first-steps.md
  - Use:
      - capacity.md
      - policy.md
      - stress.md
      - competition.md
      - experiments.md
      - calibration.md
      - own-data.md
      - own-market.md
      - python.md
      - Add a market: add-a-market.md
  - Look up:
      - scenario.md
      - results.md
      - model.md
      - The UK's record: abm/uk_record/README.md
  - API reference:
      - api/abm.md
      - api/runs.md
      - api/runs.plots.md
      - api/agents.md
      - api/markets.md
      - api/markets.solvers.md
      - api/abm.mortality.md
  - Behind it:
      - reproduction.md
      - performance.md
      - architecture.md
