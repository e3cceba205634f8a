# `make site` builds the manual into site/. It asks nothing of any other host, so there are no web fonts.
site_name: jointnull
site_description: Resampling-based multiple testing for genomics
use_directory_urls: false
hooks: [tools/site_hooks.py]
extra_css: [site.css]
extra:
  generator: false

theme:
  name: material
  font: false
  palette: {primary: blue grey, accent: blue}
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start here:
      - recipes.md
      - Overview: index.md
      - Tutorial: tutorial.md
      - What auto chooses: auto.md
      - choosing-a-procedure.md
      - glossary.md
      - From R's multtest: switching-from-multtest.md
      - From SAS: switching-from-sas.md
  - Worked studies:
      - HIV codons: hiv.md
      - RNA-seq of airway cells: airway.md
      - Related mice: mice.md
      - cis-QTL: qtl.md
  - Reference:
      - Running it:
          - commands.md
          - config.md
          - api.md
          - formats.md
          - report.md
          - notices.md
          - Clusters and other workflows: clusters.md
      - Methods:
          - Conventions and sources: methods.md
          - tests.md
          - expression.md
          - questions.md
          - pathways.md
          - Many outcomes: outcomes.md
          - kinds.md
          - association.md
          - contrast-tests.md
          - joint-procedures.md
          - marginal-procedures.md
      - Development:
          - contributing.md
          - architecture.md
          - changelog.md
  - Validation:
      - validation.md
      - studies.md
      - reproducing-the-paper.md
      - calibration.md
      - simulations.md
      - benchmarks.md
