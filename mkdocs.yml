site_name: netcompress
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
markdown_extensions:
  - pymdownx.superfences
  - tables
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            allow_inspection: false
            preload_modules: [compression_models, solvers, instances]
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            heading_level: 3
            members_order: source
            filters: ["!^_"]
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Tutorial: index.md
  - Guides: [guide-risk.md, guide-ledgers.md, guide-solvers.md]
  - Methods: [rules.md, risk.md, solvers.md, bounds.md, hardness.md, paper.md]
  - Reference: [files.md, commands.md, api.md, benchmarks.md, architecture.md]
