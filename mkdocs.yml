site_name: garch
site_description: Estimate, simulate and forecast GARCH volatility models from the command line
site_dir: build/site
use_directory_urls: false  # so that the links also work in pages that are opened from the disk
strict: true
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the site loads nothing from other servers
  icon:
    logo: material/chart-bell-curve
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.follow]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css: [site.css]

plugins:
  - search:
      separator: '[\s\-,:;=()\[\]"/]+|\.(?!\d)'  # so that "presample" finds "--presample"
hooks: [tools/site_formulas.py]

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # GitHub's anchors

nav:
  - Start: [Overview: index.md, install.md, tutorial.md]
  - Data: [data.md, regressors.md, ragged.md]
  - One series: [choosing.md, diagnostics.md, doubts.md, testing.md, forecasting.md, simulation.md]
  - Several series: [multivariate.md, hedging.md, copulas.md, connectedness.md, covar.md]
  - Risk: [risk.md, backtesting.md, comparing.md]
  - Papers: [tables.md, plots.md, report.md]
  - Coming from: [Stata: stata.md, R: r.md, "Python's arch": arch.md]
  - Reference:
      - commands.md
      - models.md
      - special-models.md
      - systems.md
      - formats.md
      - output.md
      - python.md
      - accuracy.md
      - speed.md
      - upgrading.md
      - architecture.md
