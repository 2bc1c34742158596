site_name: netcompress
theme:
  font: false
  features: [content.code.copy, navigation.sections]
markdown_extensions:
  - pymdownx.superfences
  - tables
  - toc: {permalink: true}
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Tutorial: index.md
  - Guides: [guide-risk.md, guide-ledgers.md, guide-settlement.md, guide-solvers.md, guide-scoring.md, extending.md]
  - Methods: [rules.md, risk.md, contagion.md, safeguards.md, solvers.md, program.md, bounds.md, hardness.md, paper.md]
  - Reference: [files.md, commands.md, api.md, benchmarks.md, architecture.md]
