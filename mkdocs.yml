site_name: petrishop
site_description: Schedule shops, warehouses and your own Petri nets with Q-learning agents
strict: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

not_in_nav: /files/  # what pages link to in the rest of the repository
watch: [README.md, ctpn, mkdocs_hooks, petrishop, scenarios]

hooks:
  - mkdocs_hooks/repository.py
  - mkdocs_hooks/commands.py

theme:
  name: material
  custom_dir: mkdocs_hooks/theme
  font: false  # web fonts would be fetched from outside
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.top, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: { icon: material/weather-night, name: Dark }
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: { icon: material/weather-sunny, name: Light }

extra_css: [extra.css]
extra:
  generator: false
  polyfills: [iframe-worker.js]  # under this name, ours keeps the plugin `offline` from fetching one

markdown_extensions:
  - md_in_html
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }  # as code hosts make anchors

plugins:
  - search:
      separator: '[\s\-.,:;()`"/]+'
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [dataclasses, mkdocs_hooks/docstrings.py]
            preload_modules: [agents, broker, ctpn, scenarios]  # where public names are defined
            members: false  # a page lists those that are public
            docstring_options: { returns_multiple_items: false, returns_named_value: false }
            docstring_section_style: list
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_signature_annotations: false
            show_source: false
            show_symbol_type_heading: true

nav:
  - Home: index.md
  - Tutorials:
      - Rerun the paper: tutorials/paper.md
      - Schedule your plant: tutorials/plant.md
      - Bring your own net: tutorials/own-net.md
  - For planners:
      - Your own tables: tables.md
      - A plant: plant.md
      - Cells: cells.md
      - Other input: input.md
      - Results: results.md
      - Rescheduling: rescheduling.md
      - Python: python.md
      - The live page: view.md
  - For researchers:
      - The paper: paper.md
      - The central agent: central.md
      - Resource agents: resource-agents.md
      - Policies: policies.md
      - Environments: environments.md
      - Processes and hosts: distributed.md
      - Comparing methods: compare.md
      - Centralized or decentralized: centralized-or-decentralized.md
      - Benchmarks: benchmarks.md
  - For nets:
      - Your own nets: nets.md
      - Petri nets: ctpn.md
      - State spaces and exchange: statespace.md
      - CPN Tools: cpn-tools.md
      - Coloured PNML: coloured-pnml.md
  - Reference:
      - Overview: reference/index.md
      - Command line: reference/commands.md
      - Python API:
          - reference/functions.md
          - reference/problems.md
          - reference/results.md
          - reference/model.md
          - reference/envs.md
          - reference/nets.md
          - reference/net-tools.md
      - Glossary: glossary.md
      - Benchmark instances: instances.md
      - Protocol: protocol.md
      - Architecture: architecture.md
