# `make docs` builds the site into site/. The pages are plain Markdown, and read without it too.
site_name: orbitbf
strict: true
use_directory_urls: false # So that the site opens from the disk.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false # It would come from the network. Pygments does the work.
extra_css: [site.css]
hooks: [scripts/site_files.py]

markdown_extensions:
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., cluster]
          options:
            extensions: [scripts/site_doctests.py]
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            show_attribute_values: false
            separate_signature: true
            members_order: source
            filters: ["!^_"]

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - cooperation.md
      - choosing.md
      - studies.md
      - your-own-scheme.md
      - your-own-channels.md
      - real-radio.md
      - constellation.md
      - moving.md
      - flux.md
      - python.md
      - cluster.md
      - citing.md
  - Reference:
      - glossary.md
      - command-line.md
      - settings.md
      - input-files.md
      - files.md
      - benchmarks.md
  - Explanation:
      - model.md
      - interference.md
      - algorithms.md
      - many-users.md
      - paper-figures.md
      - architecture.md
