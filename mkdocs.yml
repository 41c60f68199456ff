# `make docs`. The hook gives each page its path in the repository, so links work here and in the plain files.
site_name: xlmimo
site_dir: build/site
use_directory_urls: false
hooks: [docs/tools/pages.py]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]

plugins: [search]

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  anchors: warn
  omitted_files: ignore

nav:
  - Start: README.md
  - Tutorials:
      - docs/tutorials/pilot-rule.md
      - docs/tutorials/power-rule.md
      - docs/tutorials/neural-network.md
  - Test an idea:
      - docs/own-method.md
      - docs/strategies.md
      - docs/power.md
      - docs/energy.md
      - docs/learning.md
      - docs/receivers.md
      - docs/library.md
  - Networks:
      - docs/deployments.md
      - docs/own-site.md
      - docs/impairments.md
  - The paper:
      - docs/claims.md
      - docs/model.md
      - docs/experiments.md
      - docs/equations.md
  - Our methods:
      - docs/joint.md
      - docs/fixed-point.md
      - docs/performance.md
  - Run more:
      - docs/running.md
      - docs/clusters.md
      - docs/new-study.md
  - Look up:
      - docs/glossary.md
      - docs/reference.md
      - docs/settings.md
      - docs/code-map.md
