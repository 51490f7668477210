# Paths in `nav` count from the repository's root: docs/tools/hooks.py says why.
site_name: wearlab
site_description: Leak-free experiments on wearable-sensor recordings
site_dir: build/site
strict: true
use_directory_urls: false
hooks: [docs/tools/hooks.py]
watch: [README.md, CONTRIBUTING.md]

theme:
  name: material
  font: false # the reader's own fonts, so that no page calls another host
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey }
extra_css: [docs/tools/site.css]

markdown_extensions:
  - def_list
  - pymdownx.highlight
  - pymdownx.superfences
  - sane_lists
  - toc: { permalink: true, toc_depth: 3 }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

not_in_nav: /examples/

nav:
  - Home: README.md
  - Tutorial: docs/tutorial.md
  - How to:
      - Score a method:
          - Use your own data: docs/your-data.md
          - Choose a method: docs/choosing.md
          - Work from Python: docs/python.md
          - Tune and adapt: docs/tuning.md
      - Run many:
          - Sweep settings: docs/sweeps.md
          - Search with Optuna: docs/search.md
          - Use Dask or SLURM: docs/distributed.md
          - Compare runs: docs/compare.md
          - Track runs in MLflow: docs/tracking.md
      - Use a model:
          - Train and predict: docs/models.md
          - Predict a cohort: docs/cohorts.md
          - Predict live: docs/streaming.md
      - Extend:
          - Add your own code: docs/extending.md
  - Methods:
      - Classifiers:
          - Cleaning, features and forest: docs/methods/signals.md
          - auto: docs/methods/auto.md
          - SVMs and movements: docs/methods/svm-and-movements.md
          - Bayes tree: docs/methods/bayes-tree.md
          - Regression methods: docs/methods/regression.md
          - Hidden Markov models: docs/methods/hmm.md
      - Detectors:
          - Postures and falls by rule: docs/methods/postures-and-falls.md
          - docs/methods/fall-forest.md
          - docs/methods/fall-networks.md
          - docs/methods/stumbles.md
          - docs/methods/spasms.md
      - Other tasks:
          - docs/methods/timelines.md
          - docs/methods/clustering.md
          - docs/methods/land-cover.md
          - docs/methods/design.md
      - Sources and scores:
          - docs/figures.md
          - docs/papers.md
          - docs/reproduction.md
  - Reference:
      - docs/glossary.md
      - docs/api.md
      - docs/commands.md
      - Settings:
          - Overview: docs/settings.md # a page for each group of presets follows it
      - Data:
          - docs/datasets.md
          - docs/layouts.md
          - docs/labels.md
          - docs/checks.md
          - docs/formats/text.md
          - docs/formats/binary.md
          - docs/formats/loggers.md
          - docs/formats/time.md
      - Results:
          - docs/evaluation.md
          - docs/events.md
          - docs/model-files.md
  - Develop:
      - CONTRIBUTING.md
      - docs/architecture.md
      - docs/speed.md
