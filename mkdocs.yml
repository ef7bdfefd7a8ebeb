site_name: vfc-gym
strict: true
use_directory_urls: false
hooks: [docs/tools/hooks.py]
exclude_docs: /tools/
not_in_nav: /files/
extra_css: [style.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # so that the site fetches nothing
  features: [navigation.sections, content.code.copy]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/tools/docstrings.py]
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            docstring_options: {warnings: false}

markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}

nav:
  - index.md
  - Tutorial: tutorial.md
  - glossary.md
  - Guides:
      - guides/agent.md
      - guides/cars.md
      - guides/scenario.md
      - guides/environment.md
      - guides/paper.md
  - Environments:
      - VFCTask-v0: task.md
      - VFCQueue-v0: queue.md
      - VFC-v0: split.md
      - VFCJoint-v0: joint.md
      - What they share: environments.md
      - model.md
  - Reference:
      - fields.md
      - traces.md
      - evaluation.md
      - suite.md
      - training.md
      - neighbours.md
      - api.md
      - architecture.md
  - Measurements:
      - results.md
      - reproduction.md
      - performance.md
