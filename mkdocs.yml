site_name: netcompress
theme:
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
extra_css: [style.css]
markdown_extensions:
  - pymdownx.superfences
  - tables
  - toc: {permalink: true}
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Start: [{Home: index.md}, concepts.md, tutorial.md, glossary.md]
  - Guides:
      - guide-risk.md
      - guide-ledgers.md
      - guide-cycles.md
      - guide-settlement.md
      - guide-swaps.md
      - guide-solvers.md
      - guide-scoring.md
      - extending.md
  - Gallery:
      - All examples: gallery/index.md
      - Networks and ledgers:
          - gallery/rules.md
          - gallery/netting-cycle.md
          - gallery/swap-book.md
      - Systemic risk:
          - gallery/frontier.md
          - gallery/safeguard.md
          - gallery/own-contagion.md
          - gallery/sampled-networks.md
      - Solvers and models:
          - gallery/pyomo-duals.md
          - gallery/genetic-search.md
          - gallery/plug-in-solver.md
          - gallery/outside-solution.md
  - Methods: [rules.md, risk.md, contagion.md, direct-impact.md, safeguards.md, solvers.md, program.md, bounds.md, hardness.md, library.md, paper.md]
  - Reference: [commands.md, files.md, api.md, benchmarks.md, architecture.md]
