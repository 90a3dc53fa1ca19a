# The manual as a site that works offline: python3 bootstrap.py docs
site_name: chansounder
strict: true
use_directory_urls: false  # so that it opens from a folder, with no server
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the internet
extra_css: [style.css]

markdown_extensions:
  - codehilite: {noclasses: true, guess_lang: false}
  - toc: {permalink: true}

nav:
  - Overview: index.md
  - Tutorial:
      - tutorial/first-campaign.md
  - How-to guides:
      - how-to/campaign.md
      - how-to/simulate.md
      - how-to/hardware.md
      - how-to/analyser.md
      - how-to/generator.md
      - how-to/sub-band.md
      - how-to/positioner.md
      - how-to/unattended.md
      - how-to/import.md
      - how-to/process.md
      - extending.md
  - Explanation:
      - explanation/conventions.md
      - explanation/estimator.md
      - explanation/statistics.md
      - explanation/clusters.md
      - explanation/rotated-antennas.md
      - explanation/models.md
      - explanation/sub-bands.md
      - explanation/health.md
      - explanation/simulation.md
      - architecture.md
  - Reference:
      - reference/glossary.md
      - reference/command-line.md
      - reference/campaign.md
      - reference/api.md
      - reference/objects.md
      - reference/results.md
      - reference/capture-files.md
      - reference/formats.md
      - reference/model-files.md
      - reference/faults.md
      - notices.md
      - reference/unconfirmed.md
      - reference/benchmarks.md
