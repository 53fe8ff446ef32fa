site_name: bci-twin
site_description: A digital-twin testbed for brain-controlled robots
site_dir: build/site
use_directory_urls: false  # so that the pages open straight from the disk
strict: true
exclude_docs: hooks/
hooks: [docs/hooks/pages.py]
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # nothing is fetched from a network
  palette: {primary: blue grey}
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

markdown_extensions:
  - admonition
  - attr_list
  - pymdownx.details
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_"]
            heading_level: 3
            line_length: 80
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            preload_modules: [agents, eegsynth, hardware]
            inherited_members: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            docstring_section_style: list

nav:
  - Home: index.md
  - install.md
  - tutorial.md
  - How to:
      - how-to/compare-decoders.md
      - how-to/required-accuracy.md
      - how-to/your-recording.md
      - how-to/fit-a-twin.md
      - how-to/your-controller.md
      - how-to/train-a-policy.md
      - how-to/your-chair.md
      - how-to/your-building.md
      - how-to/p300-and-ssvep.md
      - how-to/go-live.md
      - how-to/volunteer-session.md
      - how-to/ros2.md
  - Explanation:
      - explanation/loop.md
      - explanation/eeg.md
      - explanation/decoders.md
      - explanation/controllers.md
      - explanation/statistics.md
      - explanation/limits.md
      - explanation/safety.md
  - Measured results:
      - results/driving.md
      - results/novices.md
      - results/learning.md
      - results/decoding.md
      - results/models.md
      - results/twins.md
      - results/safety.md
      - results/speed.md
      - results/papers.md
  - Reference:
      - reference/python.md
      - reference/environments.md
      - reference/commands.md
      - reference/output.md
      - reference/files.md
      - reference/recordings.md
      - reference/devices.md
